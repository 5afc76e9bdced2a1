<domain type="kvm">
  <name>every-attribute</name>
  <uuid>5d1f7a52-0c3e-4b68-9a41-000000000002</uuid>
  <metadata>
    <tt:schedule xmlns:tt="urn:tt-vm:schedule:1" budget="1500us" period="20slots" offset="1ms"
                 deadline="0.01s" cores="2-3" gang="no" background="false">
      <tt:vcpu id="1" budget="3ms" cores="3" background="yes"/>
      <tt:vcpu id="2" policy="none"/>
      <tt:vcpu id="3" task="wanderer"/>
    </tt:schedule>
  </metadata>
  <memory unit="MiB">16</memory>
  <vcpu>4</vcpu>
  <os>
    <type arch="x86_64" machine="pc">hvm</type>
    <loader type="rom">/var/lib/tt-vm/guests/spin.rom</loader>
  </os>
  <devices>
    <controller type="usb" model="none"/>
    <memballoon model="none"/>
  </devices>
</domain>
