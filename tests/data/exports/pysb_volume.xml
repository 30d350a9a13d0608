<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model name="m">
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="3" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="__s0" name="A(d=None) ** cell" compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="__s1" name="A(d=1) ** cell ._br_A(d=1) ** cell" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="__s2" name="P() ** cell" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="kf" name="kf" value="1.2" constant="true"/>
      <parameter id="kr" name="kr" value="1" constant="true"/>
      <parameter id="A0" name="A0" value="8" constant="true"/>
      <parameter id="V" name="V" value="3" constant="true"/>
      <parameter id="ks" name="ks" value="2" constant="true"/>
      <parameter id="kd" name="kd" value="1" constant="true"/>
      <parameter id="__obs0" name="Free" constant="false"/>
      <parameter id="__obs1" name="Prot" constant="false"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="__s0">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <ci> A0 </ci>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <assignmentRule variable="__obs0">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <ci> __s0 </ci>
        </math>
      </assignmentRule>
      <assignmentRule variable="__obs1">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <ci> __s2 </ci>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="r0" name="dim" reversible="true">
        <listOfReactants>
          <speciesReference species="__s0" constant="true"/>
          <speciesReference species="__s0" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="__s1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <minus/>
              <apply>
                <times/>
                <cn> 0.16666667 </cn>
                <ci> kf </ci>
                <apply>
                  <power/>
                  <ci> __s0 </ci>
                  <cn> 2 </cn>
                </apply>
              </apply>
              <apply>
                <times/>
                <ci> kr </ci>
                <ci> __s1 </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="r1" name="syn + deg" reversible="true">
        <listOfProducts>
          <speciesReference species="__s2" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kd </ci>
                  <ci> __s2 </ci>
                </apply>
              </apply>
              <apply>
                <times/>
                <cn> 3 </cn>
                <ci> ks </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
