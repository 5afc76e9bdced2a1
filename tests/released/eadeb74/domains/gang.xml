<!-- Two vCPUs that always run in the same slots, and a third that is best-effort. -->
<domain type="kvm">
  <name>gang</name>
  <metadata>
    <schedule xmlns="urn:tt-vm:schedule:1" budget="60ms" period="200ms" gang="yes">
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
