//! Walls, bodies and unbounded space, from the config to the files.

use crate::flows::case;
use crate::support::Folder;

/// A cube in a stream, above a ground that moves with it.
pub const CUBE: &str = "
viscosity: 0.1
domain:
  min: [-1, -1, 0]
  max: [1, 1, 2]
  spacing: 0.125
  boundary: {x: unbounded, y: unbounded, z: [{wall: [1, 0, 0]}, unbounded]}
initial: {velocity: [1, 0, 0]}
bodies:
  - {name: 'a \"cube\", <b>', box: {min: [-0.5, -0.5, 0.5], max: [0.5, 0.5, 1.5]}, shift: [0, t^2, 0]}
time: {end: 0.15}
output: {every: 0.05, slices: [y=0], probes: [[0, 0, 9]], average_from: 0.02}
";

fn obj_of_cube(scale: f64, faces: usize) -> String {
    let corner = |i: i32| {
        let [x, y, z] = [i & 1, i >> 1 & 1, i >> 2].map(|bit| scale * (f64::from(bit) - 0.5));
        format!("v {x} {y} {}\n", z + scale)
    };
    let all = [
        "1 2 4 3", "5 6 8 7", "1 2 6 5", "3 4 8 7", "1 3 7 5", "2 4 8 6",
    ];
    let faces = all[..faces].iter().map(|face| format!("f {face}\n"));
    (0..8).map(corner).chain(faces).collect()
}

fn last_force(folder: &Folder, out: &str) -> (String, f64) {
    let bytes = folder.read(&format!("{out}/forces.csv"));
    let row = csv::Reader::from_reader(&bytes[..])
        .into_records()
        .last()
        .unwrap()
        .unwrap();
    (row[2].to_owned(), row[3].parse().unwrap())
}

#[test]
fn a_mesh_gives_the_force_of_its_shape_and_a_name_stays_text() {
    let folder = case(&CUBE.replace(", shift: [0, t^2, 0]", ""));
    folder.write("cube.obj", obj_of_cube(1000.0, 6));
    folder
        .rles("check --trial 0 case.yaml")
        .exits(0)
        .prints("8 cells across");
    folder.run("--out box").exits(0);
    folder
        .run("--out mesh --set bodies[0].mesh=cube.obj --set bodies[0].scale=1e-3")
        .exits(0);
    let [(name, of_box), (_, of_mesh)] = ["box", "mesh"].map(|out| last_force(&folder, out));
    assert_eq!(name, "a \"cube\", <b>");
    assert!(
        of_box > 0.0 && (of_mesh / of_box - 1.0).abs() < 0.01,
        "{of_box} {of_mesh}"
    );
    folder.rles("run mesh/config.yaml --out again").exits(0);
    folder.assert_same_bytes("again", "mesh");
    folder.rles("report box").exits(0);
    let page = folder.text("box/report.html");
    assert!(page.contains("<th>a &quot;cube&quot;, &lt;b&gt;<td>") && !page.contains("<b>"));

    folder.write("cube.obj", obj_of_cube(1100.0, 6));
    folder
        .rles("run mesh/config.yaml --out mesh --resume")
        .exits(2)
        .says("`bodies` was");
}

#[test]
fn xdmf_surfaces_share_one_shape_through_a_resume_and_go_with_their_run() {
    let folder = case(
        "
viscosity: 0.1
domain: {min: [-1, -1, -1], max: [1, 1, 1], spacing: 0.125, boundary: periodic}
initial: {velocity: [1, 0, 0]}
bodies: [{sphere: {radius: 0.5}}]
time: {end: 0.02, step: 0.01}
output: {every: 0.01, slices: [], fields: [], surfaces: xdmf}",
    );
    folder.run("--out whole").exits(0).says("bodies.xdmf");
    folder.run("--out parts --set time.end=0.01").exits(0);
    folder.run("--out parts --resume").exits(0);
    folder.assert_same_bytes("parts", "whole");
    let count = |start: &str| {
        let files = std::fs::read_dir(folder.path("whole/bodies")).unwrap();
        let names = files.map(|file| file.unwrap().file_name());
        names
            .filter(|name| name.to_string_lossy().starts_with(start))
            .count()
    };
    assert_eq!([count("shape"), count("bodies")], [1, 6]);
    let grid = folder.text("whole/bodies/bodies_0002.xml");
    assert_eq!(grid.matches("bodies/shape").count(), 3, "{grid}");

    folder
        .run("--out whole --overwrite --set output.surfaces=vtk")
        .exits(0);
    assert_eq!([count("shape"), count("bodies")], [0, 3]);
    assert!(!folder.path("whole/bodies.xdmf").exists());
}

#[test]
fn what_cannot_be_run_is_refused_by_name() {
    let folder = case(CUBE);
    for (name, scale, faces) in [("sheet", 1.0, 1), ("huge", 1000.0, 6), ("tiny", 1e-3, 6)] {
        folder.write(&format!("{name}.obj"), obj_of_cube(scale, faces));
    }
    for (change, cause) in [
        ("bodies[0].mesh=huge.obj", "scale"),
        ("bodies[0].mesh=tiny.obj", "thinner than a cell"),
        ("bodies[0].mesh=absent.stl", "cannot read the mesh"),
        (
            "bodies=[{sphere:{\"radius\":0.03,\"center\":[0,0,1]}}]",
            "thinner than a cell",
        ),
        (
            "bodies=[{sphere:{\"radius\":1,\"center\":[0,0,-5]}}]",
            "misses the domain",
        ),
        ("bodies[0].cylinder.radius=1", "has no end"),
        ("bodies[0].name==1+1", "spreadsheet"),
        ("bodies[0].shift[0]=x", "the variables here are t"),
        ("domain.boundary.x=[periodic,open]", "both ends"),
        ("domain.boundary.z[0].wall[2]=1", "slides along itself"),
        ("domain.boundary.z[0]=wall", "endless particles"),
        ("domain.follow=true", "no box to move"),
        ("scheme.preset=paper", "scheme.preset"),
        ("scheme.reseed_every=2", "scheme.reseed_every"),
        ("pressure.method=direct", "pressure.method"),
        ("drive.mean_velocity=[0,0,0]", "drive.mean_velocity"),
        ("output.spectra=true", "periodic box"),
    ] {
        let change = change.replace("{sphere:", "{\"sphere\":");
        folder
            .run(&format!("--out out --set {change}"))
            .exits(2)
            .says(cause);
        assert!(!folder.path("out").exists(), "{change}");
    }
    for plate in ["bodies[0].mesh=sheet.obj", "bodies[0].box.max[2]=0.55"] {
        folder
            .rles(&format!("check --trial 0 case.yaml --set {plate}"))
            .exits(0);
    }
    folder
        .rles("check --trial 0 case.yaml --set viscosity=1e-3")
        .exits(0)
        .says("too few for a Reynolds number");
}

#[test]
#[cfg(target_os = "linux")]
fn a_flow_that_outgrows_memory_stops_with_a_checkpoint() {
    let folder = case(
        "viscosity: 0.5\ndomain: {spacing: 0.2, boundary: unbounded}\ntime: {end: 100}\n\
         initial: {rings: [{radius: 1, core: 0.4, circulation: 1}]}\noutput: {slices: none}",
    );
    let limited = "ulimit -d 210000; exec \"$RLES\" run case.yaml --out out --threads 1";
    let run = crate::flows::Running::start(folder.shell(limited)).finish();
    run.exits(1).says("domain.threshold").says("--resume");
    let stopped = folder.steps_in("out");
    assert!(stopped > 0);
    let more = "--out out --resume --max-time 1ms --set domain.threshold=1e-2";
    folder.run(more).exits(3);
    assert_eq!(folder.steps_in("out"), stopped + 1);
}

#[test]
fn a_run_warns_once_when_a_force_builds_up_too_high_a_speed() {
    let folder = case(
        "viscosity: 1e-4\ndomain: {min: [-1, -1, -1], max: [1, 1, 1], spacing: 0.1, boundary: periodic}\n\
         initial: {velocity: [0, 0, 0]}\nforce: [0.2, 0, 0]\nbodies: [{sphere: {radius: 0.5}}]\n\
         time: {end: 2}\noutput: {slices: none}",
    );
    let checked = folder.rles("check --trial 0 case.yaml").exits(0);
    assert!(!checked.stderr.contains("too few"), "{}", checked.stderr);
    let run = folder.run("--out out").exits(0).says("the fluid passes it");
    assert_eq!(run.stderr.matches("too few").count(), 1, "{}", run.stderr);
}

#[test]
fn many_bodies_share_one_warning_of_each_kind() {
    let sphere = |i: usize| {
        let radius = if i == 37 { 0.15 } else { 0.25 };
        format!(
            "  - sphere: {{center: [{}, {}, 0], radius: {radius}}}\n",
            i % 10,
            i / 10
        )
    };
    let folder = case(&format!(
        "viscosity: 0.1\ndomain: {{min: [0, 0, 0], max: [10, 10, 1], spacing: 0.25, boundary: periodic}}\n\
         initial: {{velocity: [1, 0, 0]}}\ntime: {{end: 0}}\noutput: {{slices: none}}\nbodies:\n{}",
        String::from_iter((0..100).map(sphere))
    ));
    for command in ["check --trial 0 case.yaml", "run case.yaml --out out"] {
        let told = folder.rles(command).exits(0);
        let of_bodies = Vec::from_iter(told.stderr.lines().filter(|line| line.contains("bodies[")));
        assert_eq!(of_bodies.len(), 2, "{}", told.stderr);
        for line in of_bodies {
            assert!(
                line.contains("bodies[37]") && line.contains("the worst of 100 bodies"),
                "{line}"
            );
        }
    }
    let checked = folder
        .rles("check --trial 0 case.yaml")
        .prints("37: 1.2 cells across");
    assert!(checked.stdout.lines().count() < 12, "{}", checked.stdout);
}
