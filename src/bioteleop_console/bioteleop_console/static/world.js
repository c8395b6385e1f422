// The robot, built from its URDF, and the scene, drawn with three.js.

import { byId, write } from "./dom.js";

// Without a graphics card, drawing takes the processor that the robot needs.
const [REDRAW_MS, SOFTWARE_REDRAW_MS] = [60, 500];
const SIGHT_M = 0.4;
// By panel. A view that `follows` rides behind the robot, so that its left is the driver's.
// Those of trials look from the participant's side, for the same reason.
const USUAL_VIEW = { around: 1.1, above: 0.4, distance: 3.9 };
const VIEWS = {
  wheelchair: { around: 3.5, above: 0.85, distance: 6, follows: true },
  supervision: { around: 2.3, above: 0.3, distance: 2.6, focus: [0.8, 0.05, 1.2], sun: [-3, 2, 2] },
  learning: { around: 2.15, above: 0.45, distance: 2.4, focus: [0.6, 0.1, 1.15], sun: [-1, 2, 3] },
  navigation: { around: 0, above: 0.55, distance: 1.7, focus: [0.62, 0.2, 1.0] },
  choosing: { around: 0.75, above: 0.4, distance: 2.1, focus: [0.5, 0, 1.0], sun: [2, 1, 3] },
  synergy: { around: -1.45, above: 0.1, distance: 1.45, focus: [0.28, 0, 0.88], sun: [1, -3, 2] },
  reaching: { around: -Math.PI / 2, above: 0.7, distance: 1.2, focus: [0.52, 0, 0.85], sun: [1, -2, 3] },
  // From behind and above. `scale` shrinks the floor and the zoom; `aims` is the joint that is steered.
  sorting: { around: Math.PI, above: 0.95, distance: 0.62, focus: [0.1, 0, 0.06], sun: [-2, 1, 3], scale: 0.1, aims: "base" },
};

function mesh({ kind, size, colour }, Material = THREE.MeshLambertMaterial) {
  const geometry = {
    box: () => new THREE.BoxGeometry(...size),
    cylinder: () => new THREE.CylinderGeometry(size[0], size[0], size[1], 24).rotateX(Math.PI / 2),
    sphere: () => new THREE.SphereGeometry(size[0], 20, 14),
  }[kind]();
  return new THREE.Mesh(geometry, new Material({ color: new THREE.Color(...colour) }));
}

function populate(scene, world) {
  const [frames, lamps] = [new Map(), []];
  for (const [name, shapes] of Object.entries(world.links)) {
    frames.set(name, new THREE.Group());
    for (const shape of shapes) {
      const part = mesh(shape);
      part.applyMatrix4(new THREE.Matrix4().set(...shape.matrix));
      frames.get(name).add(part);
    }
  }
  for (const joint of world.joints) {
    const origin = new THREE.Group();
    origin.position.set(...joint.xyz);
    origin.rotation.set(...joint.rpy, "ZYX");
    frames.get(joint.parent).add(origin.add(frames.get(joint.child)));
  }
  scene.add(frames.get(world.root));
  for (const body of world.bodies) {
    const group = new THREE.Group();
    group.position.set(...body.at);
    for (const shape of body.shapes) {
      const part = mesh(shape);
      part.position.set(...shape.at);
      if (shape.lit_colour) lamps.push([part, shape.lit_colour]);
      group.add(part);
    }
    frames.set(body.name, group);
    scene.add(group);
  }
  return { frames, lamps };
}

// The lamps, the cue and the beam of a trial, which come as figures. They shine, so no light shades them.
// What it returns shows them, and tells whether they have changed.
function overlay(scene, frames) {
  const parts = [];
  let shown = "";
  return (figures = []) => {
    if (shown === (shown = JSON.stringify(figures))) return false;
    for (const old of parts.splice(0)) {
      old.parent.remove(old);
      old.geometry.dispose();
      old.material.dispose();
    }
    for (const { kind, frame, pose: [at, turn], size, colour } of figures) {
      const part = mesh({ kind, size: kind === "box" ? size : [size[0] / 2, size[2]], colour }, THREE.MeshBasicMaterial);
      part.position.set(...at);
      part.quaternion.set(...turn);
      (frames.get(frame) ?? scene).add(part);
      parts.push(part);
    }
    return true;
  };
}

// On the table, the way that a joint with an upright axis faces.
function sightLine({ xyz }) {
  const geometry = new THREE.BoxGeometry(SIGHT_M, 0.003, 0.001).translate(SIGHT_M / 2, 0, 0.001 - xyz[2]);
  return new THREE.Mesh(geometry, new THREE.MeshBasicMaterial({ color: "#0b5cad" }));
}

function orbit(canvas, { around, above, distance, scale = 1 }) {
  const eye = { around, above, distance };
  const turn = (across, up, closer = 1) => {
    eye.around -= across;
    eye.above = Math.min(Math.max(eye.above + up, 0.05), 1.5);
    eye.distance = Math.min(Math.max(eye.distance * closer, scale), 10 * Math.sqrt(scale));
  };
  const keys = {
    ArrowLeft: [-0.15, 0], ArrowRight: [0.15, 0], ArrowUp: [0, 0.1], ArrowDown: [0, -0.1],
    "+": [0, 0, 0.85], "-": [0, 0, 1 / 0.85],
  };
  canvas.onpointermove = (event) => event.buttons && turn(event.movementX / 150, event.movementY / 150);
  canvas.onkeydown = (event) => {
    if (!keys[event.key]) return;
    event.preventDefault();
    turn(...keys[event.key]);
  };
  return eye;
}

function hasGraphicsCard() {
  const gl = document.createElement("canvas").getContext("webgl");
  const names = gl?.getExtension("WEBGL_debug_renderer_info");
  return !/swiftshader|llvmpipe|software/i.test(names ? gl.getParameter(names.UNMASKED_RENDERER_WEBGL) : "");
}

export function worldView(world, link, panel) {
  const view = VIEWS[panel] ?? USUAL_VIEW;
  const { follows, scale = 1 } = view;
  const canvas = byId("world");
  const isSoftware = !hasGraphicsCard();
  let renderer;
  try {
    renderer = new THREE.WebGLRenderer({ canvas, antialias: true });
  } catch {
    return () => write("task", "There is no 3D view: it needs WebGL, and the package jupyter-threejs-sage.");
  }
  const scene = new THREE.Scene();
  scene.background = new THREE.Color("#d5dde7");
  const sun = new THREE.DirectionalLight(0xffffff, 0.55);
  sun.position.set(...(view.sun ?? [1, 2, 3]));
  const floor = new THREE.GridHelper(scale * (follows ? 16 : 8), follows ? 32 : 16, 0x9aa7b5, 0xb4bfcb).rotateX(Math.PI / 2);
  scene.add(new THREE.AmbientLight(0xffffff, 0.55), sun, floor);
  const { frames, lamps } = populate(scene, world);
  const aimed = world.joints.find(({ name }) => name === view.aims);
  if (aimed) frames.get(aimed.child).add(sightLine(aimed));
  const camera = new THREE.PerspectiveCamera(38, 1, 0.1 * scale, 50 * scale);
  camera.up.set(0, 0, 1);
  const eye = orbit(canvas, view);
  const showFigures = overlay(scene, frames);
  let drawnMs = -Infinity;
  let task = "";

  return ({ joints, scene: state, calibration, flasher, figures }) => {
    const yields = isSoftware && flasher === link.page;
    const note = yields ? " With no graphics card, this view stands still while the buttons flash." : "";
    if (state) task = `${state.detail ? `Task: ${state.detail}. ` : ""}Collisions: ${state.collisions}.`;
    write("task", task + note);
    for (const [part, colour] of state?.outcome === "succeeded" ? lamps.splice(0) : []) {
      part.material = new THREE.MeshBasicMaterial({ color: new THREE.Color(...colour) });
      drawnMs = -Infinity; // the run ends now, so there may be no later chance to draw it
    }
    const isWatched = document.body.classList.contains("participant"); // then only the arm tells its choice
    if (showFigures(figures?.filter(({ name }) => !isWatched || !/^(choice|beam)/.test(name)))) drawnMs = -Infinity;
    // Cues and flashes come first: drawing must not delay them.
    if (calibration?.phase === "cueing" || yields || !canvas.clientWidth) return;
    if (performance.now() - drawnMs < (isSoftware ? SOFTWARE_REDRAW_MS : REDRAW_MS)) return;
    drawnMs = performance.now();
    for (const { name, kind, child, axis } of joints ? world.joints : []) {
      const [position, way] = [joints.positions[name] ?? 0, new THREE.Vector3(...axis).normalize()];
      if (kind === "prismatic") frames.get(child).position.copy(way.multiplyScalar(position));
      else frames.get(child).quaternion.setFromAxisAngle(way, position);
    }
    state?.bodies.forEach((name, n) => {
      frames.get(name).position.set(...state.poses[n][0]);
      frames.get(name).quaternion.set(...state.poses[n][1]);
    });
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    if (canvas.width !== width || canvas.height !== height) renderer.setSize(width, height, false);
    camera.aspect = width / height;
    camera.updateProjectionMatrix();
    const { position, quaternion } = frames.get(world.root);
    const ahead = new THREE.Vector3(1, 0, 0).applyQuaternion(quaternion);
    const focus = (follows ? position.clone().addScaledVector(ahead, 0.7) : position.clone().multiplyScalar(0.6)).setZ(0.65);
    if (view.focus) focus.set(...view.focus);
    const around = eye.around + (follows ? Math.atan2(ahead.y, ahead.x) : 0);
    const level = eye.distance * Math.cos(eye.above);
    camera.position.set(level * Math.cos(around), level * Math.sin(around), eye.distance * Math.sin(eye.above));
    camera.position.add(focus);
    camera.lookAt(focus);
    renderer.render(scene, camera);
  };
}
