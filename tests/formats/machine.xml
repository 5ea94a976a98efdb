<?xml version="1.0" encoding="UTF-8"?>
<model version="0.0" type="FSA" id="Untitled">
<data>
  <state id="3" name="idle" initial ="True" marked="True" x="0" y="0"/>
  <state id="0" name="büsy" initial ="False" marked="False" x="9" y="0"/>
  <event id="0" name="start" controllable="True" observable="True"/>
  <event id="1" name="fertig für" controllable="False" observable="True"/>
  <transition source="3" target="0" event="0"/>
  <transition source="0" target="3" event="1"/>
</data>
</model>
