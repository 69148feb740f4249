//! `docs/own-building.md`, step by step, on a synthetic Unity study.

use std::fs;

use crate::support::{SETTINGS, Study, assert_has};
use crate::walks::walk;

fn write_unity_study(study: &Study) {
    for person in (0..4).chain(10..14) {
        let rows = walk(person % 10 + person / 10 * 4, 72.0);
        let write = |name: &str, header: &str, row: &dyn Fn(usize, [f64; 3]) -> Option<String>| {
            let folder = study.path(&format!("study/P{person:02}/S001/trackers"));
            let lines = rows.iter().zip(0..).filter_map(|(own, index)| {
                Some(format!("{:.4},{}\n", 300.0 + own[0], row(index, *own)?))
            });
            fs::create_dir_all(&folder).unwrap();
            fs::write(
                folder.join(format!("{name}_T001.csv")),
                format!("time,{header}\n{}", lines.collect::<String>()),
            )
            .unwrap();
        };
        let pose = "pos_x,pos_y,pos_z,rot_x,rot_y,rot_z";
        write("head_movement", pose, &|_, [_, x, z]| {
            Some(format!("{x:.3},1.7,{z:.3},0,0,0"))
        });
        write("events", "event", &|index, [_, _, z]| {
            (z > 2.5 && index % 100 == 0).then(|| "fire".into())
        });
        let npc = |index: usize| index / 72 % 6;
        let is_alive = |index: usize| index / 72 < 12 + 7 * npc(index) + person;
        write("npcs", "npc,pos_x,pos_y,pos_z,alive", &|index, _| {
            (index % 72 == 0).then(|| {
                format!(
                    "{},{},0,5,{}",
                    npc(index),
                    1 + 2 * npc(index),
                    is_alive(index)
                )
            })
        });
        if person >= 10 {
            write(
                "robot_movement",
                &format!("{pose},sees"),
                &|_, [_, x, z]| Some(format!("{:.3},0,0.5,0,0,0,{}", 0.8 * x + 1.0, z < 3.0)),
            );
        }
    }
}

#[test]
fn the_guide_leads_from_a_unity_folder_to_a_report() {
    let study = Study::empty();
    let guide = include_str!("../../docs/own-building.md");
    write_unity_study(&study);
    // The same steps with less resampling.
    let quick = SETTINGS
        .split_once("folds:")
        .unwrap()
        .1
        .split_once('\n')
        .unwrap()
        .1;
    let pieces: Vec<&str> = guide.split("```").collect();
    let mut said = String::new();
    for pair in pieces.chunks_exact(2) {
        match (
            pair[1].split_once('\n').unwrap(),
            pair[0].trim_end().rsplit('`').nth(1),
        ) {
            (("csv", text), Some(file)) => fs::write(study.path(file), text).unwrap(),
            (("yaml", text), Some(file)) => {
                fs::write(study.path(file), format!("{text}{quick}")).unwrap()
            }
            (("sh", lines), _) => said.extend(
                lines
                    .lines()
                    .map(|line| study.ok(line.strip_prefix("pipeline").unwrap()).stdout),
            ),
            _ => {}
        }
    }
    assert_has(
        &said,
        &[
            "marked GUESS",
            "Read 8 logs",
            "8 logs of movement alone",
            "4 under “smoke”",
            "lookahead",
            "Report: ",
        ],
    );
    assert!(study.path("tracks.png").exists() && study.path("derived/report/index.html").exists());
}
