//! `pipeline serve` as a process, on a port of its own on the loopback address.

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Study, assert_has};
use crate::walks;

/// It is killed when dropped.
pub struct Server {
    child: Child,
    pub port: u16,
    socket: UdpSocket,
}

impl Server {
    pub fn start(study: &Study, flags: &str) -> Self {
        let mut child = study
            .command(&format!("serve -q --port 0 {flags}"))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.as_mut().unwrap())
            .read_line(&mut line)
            .unwrap();
        let port = line
            .trim()
            .strip_prefix("listening on 127.0.0.1:")
            .unwrap()
            .parse()
            .unwrap();
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket
            .connect(("127.0.0.1", port))
            .and_then(|()| socket.set_read_timeout(Some(Duration::from_secs(20))))
            .unwrap();
        Self {
            child,
            port,
            socket,
        }
    }

    pub fn ask(&self, datagram: impl AsRef<[u8]>) -> Value {
        let mut answer = [0; 4096];
        self.socket.send(datagram.as_ref()).unwrap();
        let length = self.socket.recv(&mut answer).unwrap();
        serde_json::from_slice(&answer[..length]).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).unwrap();
    }
}

fn frame(episode: &str, time_s: f64, x: f64) -> String {
    let robots = [4.5, 18.0].map(|z| json!({"position": [54, 45, z], "sees": false}));
    json!({"episode": episode, "time": time_s, "position": [x, 45, 4], "robots": robots})
        .to_string()
}

#[test]
fn bad_datagrams_get_errors_and_a_kill_loses_no_answer() {
    let study = Study::in_space();
    let server = Server::start(&study, "--policy race --record trial.jsonl");
    let mut answers = vec![server.ask(frame("P07", 12.5, 90.0))];
    assert_eq!(
        (&answers[0]["episode"], &answers[0]["time"]),
        (&json!("P07"), &json!(12.5))
    );
    assert_eq!(
        (
            &answers[0]["robots"][0]["goal"],
            &answers[0]["robots"][0]["region"]
        ),
        (&json!([90.0, 45.0, 4.5]), &json!(103))
    );
    for bad in [
        &b""[..],
        b"\xff\xfe",
        &[b'['; 9000],
        &[b' '; 60_000],
        b"{\"episode\": \"P07\", \"time\": 13}",
    ] {
        answers.push(server.ask(bad));
        assert!(answers[answers.len() - 1]["error"].is_string());
    }
    answers
        .extend((1..200).map(|step| server.ask(frame("P07", 12.5 + 0.5 * f64::from(step), 90.0))));
    // The folder is free for other work.
    study.ok("simulate");
    study.refuses(
        "serve --policy race --port 0 --record trial.jsonl",
        &["never overwritten"],
    );
    assert_has(
        &study
            .run(&format!("serve --policy race --port {}", server.port))
            .stderr,
        &["cannot listen on"],
    );
    drop(server);

    let record = fs::read_to_string(study.path("trial.jsonl")).unwrap();
    let lines: Vec<Value> = record
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(
        (&lines[0]["serving"]["policy"], &lines[1]["request"]["time"]),
        (&json!("race"), &json!(12.5))
    );
    assert!(lines[1..].iter().map(|line| &line["answer"]).eq(&answers));
    study.refuses("serve --policy rase", &["did you mean `race`"]);
    study.refuses(
        "serve --policy race --mobility multi",
        &["only the mobility `single`"],
    );
}

#[test]
fn goals_are_in_the_logs_units_and_axes() {
    let mut study = walks::study();
    walks::write_logs(
        &study,
        2.0,
        "time,x,y,z,gun,npcs,robot",
        |[time_s, x, z]| {
            format!(
                "{time_s},{x},1.7,{z},0,[(2, 0, 5, 1, 0)],[({x}, 0, 1, {})]",
                u8::from(z < 2.0)
            )
        },
    );
    let settings = [
        "logs.columns.shots=gun",
        "logs.columns.npcs=npcs",
        "cohorts.all.condition=smoke",
        "robots.starts=[1]",
    ];
    study.flags = settings.map(|setting| format!("--set={setting}")).into();
    let server = Server::start(&study, "--policy race");
    let answer = server.ask(
        r#"{"episode": 1, "time": 0, "position": [10.1, 1.7, 5.1], "robots": [{"position": [1, 0.25, 1], "sees": 0}]}"#,
    );
    let goal: Vec<f64> = serde_json::from_value(answer["robots"][0]["goal"].clone()).unwrap();
    assert!(
        (goal[0] - 10.1).abs() < 0.3 && goal[1] == 0.25 && (goal[2] - 5.1).abs() < 0.3,
        "{answer}"
    );
    assert_eq!(answer["robots"][0]["region"], 4);
    assert_eq!(fs::read_dir(study.path("trials")).unwrap().count(), 1);
}

#[test]
#[ignore = "needs mono-mcs"]
fn the_csharp_client_gets_what_a_plain_one_does() {
    let study = Study::in_space();
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("clients/csharp");
    let run = |command: &mut Command| {
        let output = command.current_dir(study.path("")).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    run(Command::new("mcs")
        .args(["-warnaserror", "-out:check.exe"])
        .args(["SurrogateClient.cs", "Check.cs"].map(|file| sources.join(file))));
    let server = Server::start(&study, "--policy race");
    let said = run(Command::new("mono").args(["check.exe", &server.port.to_string()]));
    let answers = (0..30).map(|step| {
        server.ask(frame(
            "plain",
            0.1 + f64::from(step) / 3.0,
            60.0 + 1.5 * f64::from(step),
        ))
    });
    let order = answers.collect::<Vec<_>>()[29]["robots"][0].take();
    let [x, y, z, speed] = [
        &order["goal"][0],
        &order["goal"][1],
        &order["goal"][2],
        &order["speed"],
    ]
    .map(|number| number.as_f64().unwrap());
    let wanted = format!("{x} {y} {z} {} {speed:.3} True\n", order["region"]);
    assert_eq!(
        said,
        format!("{wanted}{wanted}the policy is for 2 robots, but the request has 0\n")
    );
}
