<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="no-flow">
      <basic-event name="pump"/>
    </define-gate>
  </define-fault-tree>
</opsa-mef>
