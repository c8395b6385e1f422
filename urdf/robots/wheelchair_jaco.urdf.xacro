<?xml version="1.0"?>
<!--
  A mid-wheel-drive chair of 0.8 x 0.6 m with its rider, and a Kinova JACO beside the right knee.
  The places, directions, ranges and speeds of joint_1 to joint_6 are those of Kinova's j2s6s200
  description. The shapes and masses are rough, and two parallel jaws stand for its fingers.
-->
<robot name="wheelchair_jaco" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="shapes.xacro"/>
  <material name="cloth"><color rgba="0.42 0.45 0.5 1"/></material>
  <material name="skin"><color rgba="0.8 0.66 0.56 1"/></material>
  <material name="lips"><color rgba="0.6 0.42 0.4 1"/></material>
  <material name="marker"><color rgba="1 0 1 1"/></material>

  <link name="base_link">
    <xacro:mass kg="60" x="0.6" y="0.45" z="0.3" at="-0.13 0 0.2"/>
    <xacro:solid xyz="-0.12 0 0.26"><box size="0.56 0.42 0.32"/></xacro:solid>
    <xacro:solid xyz="-0.09 0 0.46"><box size="0.5 0.42 0.08"/></xacro:solid>
    <xacro:solid xyz="-0.36 0 0.75"><box size="0.08 0.42 0.6"/></xacro:solid>
    <xacro:solid xyz="0.28 0 0.14" colour="metal"><box size="0.24 0.56 0.04"/></xacro:solid>
  </link>

  <xacro:macro name="wheel" params="side sign">
    <link name="${side}_wheel">
      <xacro:mass kg="3" x="0.26" y="0.06" z="0.26"/>
      <visual>
        <origin xyz="0 ${0.03 * sign} 0" rpy="${pi / 2} 0 0"/>
        <geometry><cylinder radius="0.1" length="0.06"/></geometry>
        <material name="metal"/>
      </visual>
      <!-- A sphere rolls on one point, so it does not scrub in a turn. -->
      <collision><geometry><sphere radius="0.1"/></geometry></collision>
    </link>
    <joint name="joint_${side}_wheel" type="continuous">
      <parent link="base_link"/>
      <child link="${side}_wheel"/>
      <origin xyz="0 ${0.2 * sign} 0.1"/>
      <axis xyz="0 1 0"/>
      <limit effort="40" velocity="6"/>
    </joint>
  </xacro:macro>
  <xacro:wheel side="left" sign="1"/>
  <xacro:wheel side="right" sign="-1"/>

  <!-- The front caster is just off the floor, so that the drive wheels always bear weight. -->
  <xacro:macro name="caster" params="name xyz">
    <link name="${name}">
      <xacro:mass kg="0.5" x="0.08" y="0.08" z="0.08"/>
      <xacro:solid xyz="0 0 0"><sphere radius="0.05"/></xacro:solid>
    </link>
    <xacro:fixed name="joint_${name}" parent="base_link" child="${name}" xyz="${xyz}"/>
    <gazebo reference="${name}"><mu1>0</mu1><mu2>0</mu2></gazebo>
  </xacro:macro>
  <xacro:caster name="rear_caster" xyz="-0.35 0 0.05"/>
  <xacro:caster name="front_caster" xyz="0.25 0 0.055"/>

  <xacro:box_link name="laser" kg="0.2" x="0.05" y="0.05" z="0.05"/>
  <xacro:fixed name="joint_laser" parent="base_link" child="laser" xyz="0.37 0 0.09"/>

  <link name="rider_body">
    <xacro:mass kg="65" x="0.4" y="0.35" z="0.7" at="-0.12 0 0.65"/>
    <xacro:solid xyz="-0.22 0 0.78" colour="cloth"><box size="0.2 0.38 0.56"/></xacro:solid>
    <xacro:solid xyz="0.07 0 0.57" colour="cloth"><box size="0.42 0.32 0.14"/></xacro:solid>
    <xacro:solid xyz="0.22 0 0.36" colour="cloth"><box size="0.12 0.32 0.28"/></xacro:solid>
    <xacro:solid xyz="0.28 0 0.19"><box size="0.24 0.28 0.06"/></xacro:solid>
  </link>
  <xacro:fixed name="joint_rider_body" parent="base_link" child="rider_body" xyz="0 0 0"/>
  <link name="rider_head">
    <xacro:mass kg="5" x="0.16" y="0.16" z="0.16"/>
    <xacro:solid xyz="0 0 0" colour="skin"><sphere radius="0.1"/></xacro:solid>
    <visual>
      <origin xyz="0.085 0 -0.04"/>
      <geometry><box size="0.02 0.045 0.012"/></geometry>
      <material name="lips"/>
    </visual>
    <!-- A marker on the nose, where a straw does not hide it. -->
    <visual>
      <origin xyz="0.105 0 0.005"/>
      <geometry><sphere radius="0.012"/></geometry>
      <material name="marker"/>
    </visual>
  </link>
  <xacro:fixed name="joint_rider_head" parent="rider_body" child="rider_head" xyz="-0.16 0 1.17"/>
  <link name="rider_mouth"/>
  <xacro:fixed name="joint_rider_mouth" parent="rider_head" child="rider_mouth"
               xyz="0.095 0 -0.04"/>

  <xacro:box_link name="camera_post" kg="0.6" x="0.025" y="0.025" z="1.22" at="0 0 0.61"
                  colour="metal"/>
  <xacro:fixed name="joint_camera_post" parent="base_link" child="camera_post"
               xyz="0.24 0.28 0.16"/>
  <!-- A camera's frame is optical: z ahead, x to the right, y down. -->
  <xacro:macro name="camera" params="name xyz down left">
    <xacro:box_link name="${name}" kg="0.1" x="0.06" y="0.025" z="0.025" at="0 0 -0.0135"/>
    <joint name="joint_${name}" type="fixed">
      <parent link="camera_post"/>
      <child link="${name}"/>
      <origin xyz="${xyz}" rpy="${radians(-90 - down)} 0 ${radians(left - 90)}"/>
    </joint>
  </xacro:macro>
  <xacro:camera name="table_camera" xyz="0.03 -0.02 1.22" down="38" left="-20"/>
  <xacro:camera name="face_camera" xyz="-0.03 -0.02 1.08" down="10" left="-137"/>

  <link name="arm_base">
    <xacro:mass kg="1.5" x="0.08" y="0.08" z="0.45" at="0 0 -0.07"/>
    <xacro:solid xyz="0 0 -0.145" colour="metal"><box size="0.05 0.05 0.29"/></xacro:solid>
    <xacro:solid xyz="0 0 0.078"><cylinder radius="0.042" length="0.156"/></xacro:solid>
  </link>
  <xacro:fixed name="joint_arm_base" parent="base_link" child="arm_base" xyz="0.24 -0.245 0.45"/>

  <!-- A link of the arm is a tube from its joint, along its y or its z. -->
  <xacro:macro name="limb" params="n kg radius y:=0 z:=0">
    <link name="link_${n}">
      <xacro:mass kg="${kg}" x="0.09" y="${max(fabs(y), 0.09)}" z="${max(fabs(z), 0.09)}"
                  at="0 ${y / 2} ${z / 2}"/>
      <xacro:solid xyz="0 ${y / 2} ${z / 2}" rpy="${pi / 2 if y else 0} 0 0">
        <cylinder radius="${radius}" length="${fabs(y + z)}"/>
      </xacro:solid>
      <xacro:solid xyz="0 0 0" colour="metal"><sphere radius="${radius + 0.003}"/></xacro:solid>
    </link>
  </xacro:macro>
  <!-- `stop` is how many degrees short of 0 and of 360 the range ends; 0 for an endless joint. -->
  <xacro:macro name="turning" params="n parent xyz rpy effort speed stop:=0">
    <joint name="joint_${n}" type="${'revolute' if stop else 'continuous'}">
      <parent link="${parent}"/>
      <child link="link_${n}"/>
      <origin xyz="${xyz}" rpy="${rpy}"/>
      <axis xyz="0 0 1"/>
      <xacro:if value="${stop}">
        <limit lower="${radians(stop)}" upper="${radians(360 - stop)}" effort="${effort}"
               velocity="${radians(speed)}"/>
      </xacro:if>
      <xacro:unless value="${stop}">
        <limit effort="${effort}" velocity="${radians(speed)}"/>
      </xacro:unless>
    </joint>
  </xacro:macro>
  <xacro:limb n="1" kg="0.75" radius="0.04" z="-0.11875"/>
  <xacro:turning n="1" parent="arm_base" xyz="0 0 0.15675" rpy="0 ${pi} 0" effort="40" speed="36"/>
  <xacro:limb n="2" kg="0.99" radius="0.038" y="-0.41"/>
  <xacro:turning n="2" parent="link_1" xyz="0 0.0016 -0.11875" rpy="${-pi / 2} 0 ${pi}"
                 effort="80" speed="36" stop="47"/>
  <xacro:limb n="3" kg="0.68" radius="0.034" y="0.2073"/>
  <xacro:turning n="3" parent="link_2" xyz="0 -0.41 0" rpy="0 ${pi} 0" effort="40" speed="36"
                 stop="19"/>
  <xacro:limb n="4" kg="0.46" radius="0.032" z="-0.10375"/>
  <xacro:turning n="4" parent="link_3" xyz="0 0.2073 -0.0114" rpy="${-pi / 2} 0 ${pi}"
                 effort="20" speed="48"/>
  <xacro:limb n="5" kg="0.46" radius="0.032" y="0.10375"/>
  <xacro:turning n="5" parent="link_4" xyz="0 0 -0.10375" rpy="${pi / 2} 0 ${pi}" effort="20"
                 speed="48" stop="30"/>
  <xacro:limb n="6" kg="0.6" radius="0.035" z="-0.08"/>
  <xacro:turning n="6" parent="link_5" xyz="0 0.10375 0" rpy="${-pi / 2} 0 ${pi}" effort="20"
                 speed="48"/>

  <!-- With the hand level, x is ahead and z is up. -->
  <link name="grasp_center"/>
  <joint name="joint_grasp_center" type="fixed">
    <parent link="link_6"/>
    <child link="grasp_center"/>
    <origin xyz="0 0 -0.16" rpy="0 ${pi / 2} 0"/>
  </joint>
  <xacro:box_link name="palm" kg="0.1" x="0.03" y="0.14" z="0.04" at="-0.075 0 0"/>
  <xacro:fixed name="joint_palm" parent="grasp_center" child="palm" xyz="0 0 0"/>
  <xacro:macro name="finger" params="side sign">
    <!-- The pad is a shallow V, which centres a bottle as a curled finger does. -->
    <link name="finger_${side}">
      <xacro:mass kg="0.1" x="0.085" y="0.012" z="0.04" at="-0.0175 ${0.006 * sign} 0"/>
      <xacro:solid xyz="-0.04 ${0.006 * sign} 0" colour="metal">
        <box size="0.04 0.012 0.04"/>
      </xacro:solid>
      <xacro:solid xyz="-0.013 ${0.0035 * sign} 0" rpy="0 0 ${0.2 * sign}" colour="metal">
        <box size="0.026 0.012 0.04"/>
      </xacro:solid>
      <xacro:solid xyz="0.013 ${0.0035 * sign} 0" rpy="0 0 ${-0.2 * sign}" colour="metal">
        <box size="0.026 0.012 0.04"/>
      </xacro:solid>
    </link>
    <xacro:moving name="joint_finger_${side}" type="prismatic" parent="palm" child="finger_${side}"
                  xyz="0 0 0" axis="0 ${sign} 0" lower="0" upper="0.06" effort="25"
                  velocity="0.05"/>
    <gazebo reference="finger_${side}"><mu1>1.2</mu1><mu2>1.2</mu2></gazebo>
  </xacro:macro>
  <xacro:finger side="left" sign="1"/>
  <xacro:finger side="right" sign="-1"/>
</robot>
