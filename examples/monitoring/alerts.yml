# Alert rules for Prometheus. Scrape each host at least once a minute, in a job named tt-vm.
groups:
  - name: tt-vm
    rules:
      - alert: TTVMLate
        expr: tt_vm_domain_late == 1
        labels:
          severity: critical
        annotations:
          summary: "VM {{ $labels.vm }} on {{ $labels.instance }} answers after its deadline"
          description: "Run 'tt-vm events --since 1h' on that host, which names the cause."
      - alert: TTVMDisturbed
        expr: tt_vm_domain_disturbed == 1
        labels:
          severity: critical
        annotations:
          summary: "VM {{ $labels.vm }} on {{ $labels.instance }} is losing its time"
          description: "Run 'tt-vm events --since 1h' on that host, which names the cause."
      - alert: TTVMTaskInTrouble
        expr: tt_vm_task_late == 1 or tt_vm_task_disturbed == 1
        labels:
          severity: critical
        annotations:
          summary: "Task {{ $labels.task }} on {{ $labels.instance }} is late or losing its time"
          description: "Run 'tt-vm events --since 1h' on that host, which names the cause."
      - alert: TTVMDegraded
        expr: tt_vm_domain_degraded == 1
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: "VM {{ $labels.vm }} on {{ $labels.instance }} lacks what its policy asks for"
          description: "Run 'tt-vm list' on that host, which gives the reason."
      - alert: TTVMAbsent
        expr: tt_vm_domain_absent == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "VM {{ $labels.vm }} on {{ $labels.instance }} is off or has no room"
          description: "Run 'tt-vm list' on that host, which gives the reason."
      - alert: TTVMAutostartMisfit
        expr: tt_vm_autostart_misfit == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Not all VMs on {{ $labels.instance }} will come back after a reboot"
          description: "Run 'tt-vm size' on that host."
      # The second half is for metrics that come through node_exporter, which stays up.
      - alert: TTVMAgentDown
        expr: >-
          up{job="tt-vm"} == 0 or on (instance)
          (last_over_time(tt_vm_slot_length_seconds[1d]) unless tt_vm_slot_length_seconds)
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The agent on {{ $labels.instance }} does not answer"
          description: "Its VMs keep their slots, but no real-time VM can start. Run 'systemctl status tt-vmd' on that host."
