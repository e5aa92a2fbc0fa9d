<opsa-mef>
  <define-event-tree name="loss-of-power">
    <define-sequence name="safe"/>
    <initial-state><sequence name="safe"/></initial-state>
  </define-event-tree>
  <define-fault-tree name="cooling">
    <define-gate name="no-flow"><basic-event name="pump"/></define-gate>
    <define-basic-event name="pump"><float value="0.01"/></define-basic-event>
  </define-fault-tree>
</opsa-mef>
