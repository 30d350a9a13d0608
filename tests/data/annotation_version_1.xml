<?xml version="1.0" encoding="UTF-8"?>
<!-- Version 1 of the annotation. Every later release must read this file as it stands. -->
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="stored">
    <annotation>
      <ptdl:partition xmlns:ptdl="urn:sbml-ptdl:annotation:1" abundant="P Q" rare="G" systemSize="200.0"/>
    </annotation>
    <listOfCompartments>
      <compartment id="cell" size="1"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="G" compartment="cell" initialAmount="0.01"/>
      <species id="P" compartment="cell" initialAmount="3"/>
      <species id="Q" compartment="cell" initialAmount="4"/>
      <species id="M" compartment="cell" initialAmount="0"/>
    </listOfSpecies>
  </model>
</sbml>
