<?xml version="1.0" encoding="utf-8"?>
<!-- For an "executable", the SDK makes a symbolic link. Nothing then runs between the user's shell and Bodkin. -->
<DotNetCliTool Version="2">
  <Commands>
    <Command Name="bodkin" EntryPoint="bodkin" Runner="executable" />
  </Commands>
</DotNetCliTool>
