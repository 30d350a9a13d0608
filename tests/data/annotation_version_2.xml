<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model name="exp_pysb">
    <annotation><ptdl:partition xmlns:ptdl="urn:sbml-ptdl:annotation:2" rare="__s0 __s1" conventions="bionetgen" reversible="r0"/></annotation>
    <listOfCompartments>
      <compartment id="default" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="__s0" name="A(d=None)" compartment="default" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="__s1" name="A(d=1) ._br_A(d=1)" compartment="default" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="kf" name="kf" value="0.4" constant="true"/>
      <parameter id="kr" name="kr" value="1" constant="true"/>
      <parameter id="A0" name="A0" value="6" constant="true"/>
      <parameter id="__obs0" name="Free" constant="false"/>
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
                <cn> 0.5 </cn>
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
    </listOfReactions>
  </model>
</sbml>
