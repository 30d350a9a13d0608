<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="bioscrape_generated_model_688047" substanceUnits="mole" timeUnits="second" volumeUnits="litre" areaUnits="square_metre" lengthUnits="metre" extentUnits="mole">
    <listOfUnitDefinitions>
      <unitDefinition id="square_metre" name="square_metre">
        <listOfUnits>
          <unit kind="metre" exponent="2" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="default" name="default" spatialDimensions="3" size="1e-06" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="A" name="A" compartment="default" initialConcentration="8" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="D" name="D" compartment="default" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="P" name="P" compartment="default" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Q" name="Q" compartment="default" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="R" name="R" compartment="default" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="S" name="S" compartment="default" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Tot" name="Tot" compartment="default" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="DummyVar_BimolecularPropensity_k_0" name="DummyVar_BimolecularPropensity_k_0" value="0.2" constant="true"/>
      <parameter id="DummyVar_NegativeHillPropensity_K_9" name="DummyVar_NegativeHillPropensity_K_9" value="3" constant="true"/>
      <parameter id="DummyVar_NegativeHillPropensity_k_8" name="DummyVar_NegativeHillPropensity_k_8" value="6" constant="true"/>
      <parameter id="DummyVar_NegativeHillPropensity_n_10" name="DummyVar_NegativeHillPropensity_n_10" value="2" constant="true"/>
      <parameter id="DummyVar_NegativeProportionalHillPropensity_K_6" name="DummyVar_NegativeProportionalHillPropensity_K_6" value="3" constant="true"/>
      <parameter id="DummyVar_NegativeProportionalHillPropensity_k_5" name="DummyVar_NegativeProportionalHillPropensity_k_5" value="2" constant="true"/>
      <parameter id="DummyVar_NegativeProportionalHillPropensity_n_7" name="DummyVar_NegativeProportionalHillPropensity_n_7" value="2" constant="true"/>
      <parameter id="DummyVar_PositiveHillPropensity_K_3" name="DummyVar_PositiveHillPropensity_K_3" value="3" constant="true"/>
      <parameter id="DummyVar_PositiveHillPropensity_k_2" name="DummyVar_PositiveHillPropensity_k_2" value="10" constant="true"/>
      <parameter id="DummyVar_PositiveHillPropensity_n_4" name="DummyVar_PositiveHillPropensity_n_4" value="2" constant="true"/>
      <parameter id="DummyVar_UnimolecularPropensity_k_1" name="DummyVar_UnimolecularPropensity_k_1" value="1" constant="true"/>
      <parameter id="g" name="g" value="2" constant="true"/>
    </listOfParameters>
    <listOfRules>
      <assignmentRule name="rule0" variable="Tot">
        <annotation>
          <BioscrapeAnnotation>
            <BioscrapeRule> rule_frequency=repeated</BioscrapeRule>
          </BioscrapeAnnotation>
        </annotation>
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <ci> A </ci>
            <apply>
              <times/>
              <cn type="integer"> 2 </cn>
              <ci> D </ci>
            </apply>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="r0" name="r0" reversible="false">
        <annotation>
          <BioscrapeAnnotation>
            <PropensityType> type=massaction k=DummyVar_BimolecularPropensity_k_0</PropensityType>
          </BioscrapeAnnotation>
        </annotation>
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
              <ci> DummyVar_BimolecularPropensity_k_0 </ci>
              <apply>
                <power/>
                <ci> A </ci>
                <cn type="integer"> 2 </cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="r1" name="r1" reversible="false">
        <annotation>
          <BioscrapeAnnotation>
            <PropensityType> type=massaction k=DummyVar_UnimolecularPropensity_k_1</PropensityType>
          </BioscrapeAnnotation>
        </annotation>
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
              <ci> DummyVar_UnimolecularPropensity_k_1 </ci>
              <ci> D </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="r2" name="r2" reversible="false">
        <annotation>
          <BioscrapeAnnotation>
            <PropensityType> type=hillpositive k=DummyVar_PositiveHillPropensity_k_2 K=DummyVar_PositiveHillPropensity_K_3 n=DummyVar_PositiveHillPropensity_n_4 s1=A</PropensityType>
          </BioscrapeAnnotation>
        </annotation>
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
                <ci> DummyVar_PositiveHillPropensity_k_2 </ci>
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
                  <ci> A </ci>
                  <ci> DummyVar_PositiveHillPropensity_n_4 </ci>
                </apply>
                <ci> DummyVar_PositiveHillPropensity_K_3 </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="r3" name="r3" reversible="false">
        <annotation>
          <BioscrapeAnnotation>
            <PropensityType> type=proportionalhillnegative k=DummyVar_NegativeProportionalHillPropensity_k_5 K=DummyVar_NegativeProportionalHillPropensity_K_6 n=DummyVar_NegativeProportionalHillPropensity_n_7 s1=A d=D</PropensityType>
          </BioscrapeAnnotation>
        </annotation>
        <listOfProducts>
          <speciesReference species="Q" stoichiometry="1" constant="false"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="A"/>
          <modifierSpeciesReference species="D"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> DummyVar_NegativeProportionalHillPropensity_k_5 </ci>
                <ci> D </ci>
              </apply>
              <apply>
                <plus/>
                <apply>
                  <power/>
                  <ci> A </ci>
                  <ci> DummyVar_NegativeProportionalHillPropensity_n_7 </ci>
                </apply>
                <ci> DummyVar_NegativeProportionalHillPropensity_K_6 </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="r4" name="r4" reversible="false">
        <annotation>
          <BioscrapeAnnotation>
            <PropensityType> type=hillnegative k=DummyVar_NegativeHillPropensity_k_8 K=DummyVar_NegativeHillPropensity_K_9 n=DummyVar_NegativeHillPropensity_n_10 s1=A</PropensityType>
          </BioscrapeAnnotation>
        </annotation>
        <listOfProducts>
          <speciesReference species="S" stoichiometry="1" constant="false"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="A"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <ci> DummyVar_NegativeHillPropensity_k_8 </ci>
              <apply>
                <plus/>
                <apply>
                  <power/>
                  <ci> A </ci>
                  <ci> DummyVar_NegativeHillPropensity_n_10 </ci>
                </apply>
                <ci> DummyVar_NegativeHillPropensity_K_9 </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="r5" name="r5" reversible="false">
        <annotation>
          <BioscrapeAnnotation/>
        </annotation>
        <listOfProducts>
          <speciesReference species="R" stoichiometry="1" constant="false"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="A"/>
          <modifierSpeciesReference species="A"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <plus/>
              <apply>
                <times/>
                <ci> g </ci>
                <apply>
                  <log/>
                  <logbase>
                    <cn type="integer"> 10 </cn>
                  </logbase>
                  <apply>
                    <plus/>
                    <cn type="integer"> 1 </cn>
                    <ci> A </ci>
                  </apply>
                </apply>
              </apply>
              <apply>
                <divide/>
                <apply>
                  <power/>
                  <ci> A </ci>
                  <cn type="integer"> 2 </cn>
                </apply>
                <cn type="integer"> 10 </cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
