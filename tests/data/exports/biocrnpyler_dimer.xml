<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="biocrnpyler_989164" name="biocrnpyler_989164" substanceUnits="mole" timeUnits="sec" volumeUnits="litre" areaUnits="square_metre" lengthUnits="metre" extentUnits="mole">
    <listOfUnitDefinitions>
      <unitDefinition id="square_metre">
        <listOfUnits>
          <unit kind="metre" exponent="2" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="sec">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="umol">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-6" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="default" name="default" spatialDimensions="3" size="1e-06" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="A" name="A" compartment="default" initialConcentration="8" substanceUnits="umol" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="D" name="D" compartment="default" initialConcentration="0" substanceUnits="umol" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="P" name="P" compartment="default" initialConcentration="0" substanceUnits="umol" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfReactions>
      <reaction id="r0" name="r0" reversible="false">
        <listOfReactants>
          <speciesReference species="A" stoichiometry="2" constant="false"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="D" stoichiometry="1" constant="false"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_forward </ci>
              <apply>
                <power/>
                <ci> A </ci>
                <cn type="integer"> 2 </cn>
              </apply>
            </apply>
          </math>
          <listOfLocalParameters>
            <localParameter id="k_forward" value="0.2"/>
          </listOfLocalParameters>
        </kineticLaw>
      </reaction>
      <reaction id="r0rev" name="r0rev" reversible="false">
        <listOfReactants>
          <speciesReference species="D" stoichiometry="1" constant="false"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="A" stoichiometry="2" constant="false"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_reverse </ci>
              <ci> D </ci>
            </apply>
          </math>
          <listOfLocalParameters>
            <localParameter id="k_reverse" value="1"/>
          </listOfLocalParameters>
        </kineticLaw>
      </reaction>
      <reaction id="r1" name="r1" reversible="false">
        <listOfProducts>
          <speciesReference species="P" stoichiometry="1" constant="false"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="A"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> k </ci>
                <apply>
                  <power/>
                  <ci> A </ci>
                  <ci> n </ci>
                </apply>
              </apply>
              <apply>
                <plus/>
                <apply>
                  <power/>
                  <ci> K </ci>
                  <ci> n </ci>
                </apply>
                <apply>
                  <power/>
                  <ci> A </ci>
                  <ci> n </ci>
                </apply>
              </apply>
            </apply>
          </math>
          <listOfLocalParameters>
            <localParameter id="k" value="10"/>
            <localParameter id="K" value="3"/>
            <localParameter id="n" value="2"/>
          </listOfLocalParameters>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
