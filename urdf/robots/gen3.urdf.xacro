<?xml version="1.0"?>
<!--
  A Kinova Gen3 with seven joints on a stand, with a parallel gripper as large as a Robotiq 2F-85. The
  joints' names, places, directions, ranges and efforts are Kinova's. The shapes and masses are rough.
  With every joint at zero the arm points straight up. The root is on the floor.
-->
<robot name="gen3" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="shapes.xacro"/>

  <xacro:property name="stand_height" value="0.72"/>

  <xacro:box_link name="stand" kg="40" x="0.24" y="0.24" z="${stand_height}"
                  at="0 0 ${stand_height / 2}"/>
  <link name="link_0">
    <xacro:mass kg="1.7" x="0.09" y="0.09" z="0.156" at="0 0 0.078"/>
    <xacro:solid xyz="0 0 0.078" colour="metal"><cylinder radius="0.047" length="0.156"/></xacro:solid>
  </link>
  <xacro:fixed name="mount" parent="stand" child="link_0" xyz="0 0 ${stand_height}"/>

  <!-- A joint and its link. One with a `limit` bends; the others turn without end, about -z. -->
  <xacro:macro name="segment" params="n aside above effort speed kg radius length limit:=0">
    <link name="link_${n}">
      <xacro:mass kg="${kg}" x="${2 * radius}" y="${2 * radius}" z="${length}" at="0 0 ${length / 2}"/>
      <xacro:solid xyz="0 0 ${length / 2}" colour="light">
        <cylinder radius="${radius}" length="${length}"/>
      </xacro:solid>
      <xacro:if value="${limit > 0}">
        <xacro:solid xyz="0 0 0"><sphere radius="${radius + 0.008}"/></xacro:solid>
      </xacro:if>
    </link>
    <joint name="joint_${n}" type="${'revolute' if limit else 'continuous'}">
      <parent link="link_${n - 1}"/>
      <child link="link_${n}"/>
      <origin xyz="0 ${aside} ${above}"/>
      <axis xyz="${'0 1 0' if limit else '0 0 -1'}"/>
      <xacro:if value="${limit > 0}">
        <limit lower="${-limit}" upper="${limit}" effort="${effort}" velocity="${speed}"/>
      </xacro:if>
      <xacro:unless value="${limit > 0}"><limit effort="${effort}" velocity="${speed}"/></xacro:unless>
    </joint>
  </xacro:macro>
  <xacro:segment n="1" aside="0" above="0.15643" effort="39" speed="1.39"
                 kg="1.4" radius="0.045" length="0.128"/>
  <xacro:segment n="2" aside="-0.005375" above="0.12838" effort="39" speed="1.39" limit="2.24"
                 kg="1.2" radius="0.044" length="0.21"/>
  <xacro:segment n="3" aside="-0.006375" above="0.21038" effort="39" speed="1.39"
                 kg="1.2" radius="0.043" length="0.21"/>
  <xacro:segment n="4" aside="-0.006375" above="0.21038" effort="39" speed="1.39" limit="2.57"
                 kg="0.9" radius="0.041" length="0.208"/>
  <xacro:segment n="5" aside="-0.006375" above="0.20843" effort="9" speed="1.22"
                 kg="0.7" radius="0.036" length="0.106"/>
  <xacro:segment n="6" aside="-0.000175" above="0.10593" effort="9" speed="1.22" limit="2.09"
                 kg="0.7" radius="0.035" length="0.106"/>
  <xacro:segment n="7" aside="-0.000175" above="0.10593" effort="9" speed="1.22"
                 kg="0.5" radius="0.035" length="0.0615"/>

  <!-- Its origin is the flange. -->
  <xacro:box_link name="palm" kg="0.8" x="0.125" y="0.07" z="0.08" at="0 0 0.04"/>
  <xacro:fixed name="palm_fixed" parent="link_7" child="palm" xyz="0 0 0.061525"/>
  <link name="grasp_center"/>
  <xacro:fixed name="grasp_center_fixed" parent="palm" child="grasp_center" xyz="0 0 0.13"/>

  <xacro:macro name="jaw" params="side sign">
    <xacro:box_link name="gripper_finger_${side}" kg="0.06" x="0.012" y="0.022" z="0.07"
                    at="${0.006 * sign} 0 0.035" colour="metal"/>
    <xacro:moving name="jaw_${side}" type="prismatic" parent="palm" child="gripper_finger_${side}"
                  xyz="0 0 0.08" axis="${sign} 0 0" lower="0" upper="0.0425" effort="25"
                  velocity="0.075"/>
    <gazebo reference="gripper_finger_${side}"><mu1>1.0</mu1><mu2>1.0</mu2></gazebo>
  </xacro:macro>
  <xacro:jaw side="left" sign="1"/>
  <xacro:jaw side="right" sign="-1"/>
</robot>
