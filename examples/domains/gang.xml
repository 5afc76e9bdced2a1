<!-- Two vCPUs that always run at the same time, and a third that is best-effort. -->
<domain type="kvm">
  <name>gang</name>
  <metadata>
    <schedule xmlns="urn:tt-vm:schedule:1" budget="3ms" period="10ms" gang="yes">
      <vcpu id="2" policy="none"/>
    </schedule>
  </metadata>
  <memory unit="MiB">16</memory>
  <vcpu>3</vcpu>
  <os>
    <type arch="x86_64" machine="pc">hvm</type>
    <loader type="rom">/var/lib/tt-vm/guests/spin.rom</loader>
  </os>
  <devices>
    <controller type="usb" model="none"/>
    <memballoon model="none"/>
  </devices>
</domain>
