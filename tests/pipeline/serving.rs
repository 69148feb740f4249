//! `pipeline serve` as a process, on a port of its own on the loopback address.

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Study, assert_has, in_repository, stdout_of};
use crate::walks::{self, Pose};

/// Only so that a missing answer fails the test.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(20);

/// A running `pipeline serve`, and a client's socket to it. The process is killed on drop.
pub struct Server {
    child: Child,
    pub port: u16,
    socket: UdpSocket,
}

impl Server {
    /// Starts the server on a free port, and returns once it listens.
    pub fn start(study: &Study, flags: &str) -> Self {
        Self::spawn(&mut study.command(&format!("serve -q --port 0 {flags}")))
    }

    fn spawn(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();

        let mut greeting = String::new();
        let mut stdout = BufReader::new(child.stdout.as_mut().unwrap());
        stdout.read_line(&mut greeting).unwrap();
        let port = greeting.trim().strip_prefix("listening on 127.0.0.1:");
        let port = port.unwrap().parse().unwrap();

        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.connect(("127.0.0.1", port)).unwrap();
        socket.set_read_timeout(Some(ANSWER_TIMEOUT)).unwrap();

        Self {
            child,
            port,
            socket,
        }
    }

    /// Sends one datagram, and waits for its answer.
    pub fn ask(&self, datagram: impl AsRef<[u8]>) -> Value {
        self.socket.send(datagram.as_ref()).unwrap();

        let mut answer = [0; 4096];
        let length = self.socket.recv(&mut answer).unwrap();
        serde_json::from_slice(&answer[..length]).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

/// A request with the participant at `x` on the first floor, and a robot on each floor.
fn frame(episode: &str, time_s: f64, x: f64) -> String {
    let request = json!({
        "episode": episode,
        "time": time_s,
        "position": [x, 45, 4],
        "robots": [
            {"position": [54, 45, 4.5], "sees": false},
            {"position": [54, 45, 18.0], "sees": false},
        ],
    });
    request.to_string()
}

const BAD_DATAGRAMS: [&[u8]; 5] = [
    b"",
    b"\xff\xfe",
    &[b'['; 9000],
    &[b' '; 60_000],
    br#"{"episode": "P07", "time": 13}"#,
];

#[test]
fn bad_datagrams_get_errors_and_a_kill_loses_no_answer() {
    let study = Study::in_space();
    let server = Server::start(&study, "--policy race --record trial.jsonl");

    let first = server.ask(frame("P07", 12.5, 90.0));
    assert_eq!(first["episode"], json!("P07"));
    assert_eq!(first["time"], json!(12.5));
    assert_eq!(first["robots"][0]["goal"], json!([90.0, 45.0, 4.5]));
    assert_eq!(first["robots"][0]["region"], json!(103));

    let mut answers = vec![first];
    for datagram in BAD_DATAGRAMS {
        let answer = server.ask(datagram);
        assert!(answer["error"].is_string());
        answers.push(answer);
    }
    for step in 1..200 {
        let time_s = 12.5 + 0.5 * f64::from(step);
        answers.push(server.ask(frame("P07", time_s, 90.0)));
    }

    // The folder is free for other work, but the record and the port are taken.
    study.ok("simulate");
    study.refuses(
        "serve --policy race --port 0 --record trial.jsonl",
        &["never overwritten"],
    );
    let on_same_port = study.run(&format!("serve --policy race --port {}", server.port));
    assert_has(&on_same_port.stderr, &["cannot listen on"]);

    // After a kill, the record has its heading and then every answer.
    drop(server);
    let record: Vec<Value> = study
        .text("trial.jsonl")
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let (heading, exchanges) = record.split_first().unwrap();
    assert_eq!(heading["serving"]["policy"], json!("race"));
    assert_eq!(exchanges[0]["request"]["time"], json!(12.5));
    assert!(exchanges.iter().map(|line| &line["answer"]).eq(&answers));

    study.refuses("serve --policy rase", &["did you mean `race`"]);
    study.refuses(
        "serve --policy race --mobility multi",
        &["only the mobility `single`"],
    );
}

/// A Unity study with one robot, in metres with y up. The origin is a corner of its corridor.
pub fn unity_study() -> Study {
    let mut study = walks::study();
    let header = "time,x,y,z,gun,npcs,robot";
    walks::write_logs(&study, 2.0, header, |Pose { time_s, x, z }| {
        let sees = u8::from(z < 2.0);
        format!("{time_s},{x},1.7,{z},0,[(2, 0, 5, 1, 0)],[({x}, 0, 1, {sees})]")
    });
    study.set(&[
        "logs.columns.shots=gun",
        "logs.columns.npcs=npcs",
        "cohorts.all.condition=smoke",
        "robots.starts=[1]",
    ]);
    study
}

/// A request with the participant at this position, for [`unity_study`].
pub fn unity_frame(time_s: f64, position: [f64; 3]) -> String {
    let robots = json!([{"position": [1, 0.25, 1], "sees": 0}]);
    json!({"episode": 1, "time": time_s, "position": position, "robots": robots}).to_string()
}

#[test]
fn goals_are_in_the_logs_units_and_axes() {
    let study = unity_study();
    let server = Server::start(&study, "--policy race");

    let answer = server.ask(unity_frame(0.0, [10.1, 1.7, 5.1]));

    // The goal is where the participant is, at the robot's own height.
    let order = &answer["robots"][0];
    let [x, height, z]: [f64; 3] = serde_json::from_value(order["goal"].clone()).unwrap();
    assert!((x - 10.1).abs() < 0.3, "{answer}");
    assert!((z - 5.1).abs() < 0.3, "{answer}");
    assert_eq!(height, 0.25);
    assert_eq!(order["region"], 4);
    assert_eq!(fs::read_dir(study.path("trials")).unwrap().count(), 1);
}

#[test]
fn tracking_that_is_lost_at_an_origin_on_the_plan_moves_no_robot() {
    let study = unity_study();
    let server = Server::start(&study, "--policy race");
    let before = server.ask(unity_frame(0.0, [10.1, 1.7, 5.1]));

    // A camera's offset lifts the origin.
    for step in 1..30 {
        let lost = server.ask(unity_frame(0.5 * f64::from(step), [0.0, 1.36, 0.0]));
        assert_eq!(lost["robots"], before["robots"]);
        assert_eq!(lost["off_plan"], true);
    }
}

#[test]
fn the_operator_is_told_of_an_episode_and_its_trouble() {
    let study = unity_study();
    study.ok("calibrate");
    let mut command = study.command("serve --port 0 --policy race");
    let mut server = Server::spawn(command.stderr(Stdio::piped()));

    server.ask(unity_frame(7.0, [99.0, 1.7, 5.1]));

    // The last of these lines comes by itself, so that the test cannot wait for ever.
    let stderr = BufReader::new(server.child.stderr.take().unwrap());
    let lines = stderr.lines().map(Result::unwrap);
    let told: Vec<String> = lines
        .take_while(|line| !line.ends_with("frames have stopped"))
        .collect();
    let wanted = [
        "episode 1 at 7.0 s: frames are arriving",
        "episode 1 at 7.0 s: the participant is off the plan, or tracking is lost",
    ];
    assert_eq!(told[told.len() - 2..], wanted);
}

/// Compiles these files of the C# package together with its client, and runs the program against a
/// server of `race`. Gives that server, and what the program printed.
fn run_csharp(study: &Study, files: &[&str]) -> (Server, String) {
    let package = in_repository("clients/csharp");
    stdout_of(
        Command::new("mcs")
            .args(["-warnaserror", "-out:check.exe"])
            .arg(package.join("SurrogateClient.cs"))
            .args(files.iter().map(|file| package.join(file)))
            .current_dir(study.path("")),
    );
    let server = Server::start(study, "--policy race");

    let printed = stdout_of(
        Command::new("mono")
            .args(["check.exe", &server.port.to_string()])
            .current_dir(study.path("")),
    );
    (server, printed)
}

#[test]
#[ignore = "needs mono-mcs"]
fn the_unity_component_drives_a_robot_in_a_stand_in_for_the_engine() {
    let mut study = unity_study();
    study.also_set(&["robots.lead_s=0"]);
    let files = [
        "RobotDriver.cs",
        "Tests~/UnityStandIn.cs",
        "Tests~/CheckDriver.cs",
    ];

    let (_, printed) = run_csharp(&study, &files);

    let wanted = [
        "error: RobotDriver: set Walls, or the robots would see through everything.",
        "enabled without walls: False",
        "standing: 1 to 10 0.25 5, sees False",
        "pending: 1 to 10 0.25 5, sees False",
        "found: 2 to 9 0.25 5, sees False",
        "again: 1 to 2 0.25 5, sees False",
    ];
    assert_eq!(printed.lines().collect::<Vec<_>>(), wanted);
}

/// The line that `Check.cs` prints for a robot's order.
fn as_printed_by_csharp(order: &Value) -> String {
    let [x, y, z]: [f64; 3] = serde_json::from_value(order["goal"].clone()).unwrap();
    let region = &order["region"];
    let speed = order["speed"].as_f64().unwrap();
    format!("{x} {y} {z} {region} {speed:.3} True\n")
}

#[test]
#[ignore = "needs mono-mcs"]
fn the_csharp_client_gets_what_a_plain_one_does() {
    let study = Study::in_space();
    let (server, printed) = run_csharp(&study, &["Tests~/Check.cs"]);

    let mut last_answer = Value::Null;
    for step in 0..30 {
        let time_s = 0.1 + f64::from(step) / 3.0;
        let x = 60.0 + 1.5 * f64::from(step);
        last_answer = server.ask(frame("plain", time_s, x));
    }

    let order = as_printed_by_csharp(&last_answer["robots"][0]);
    let error = "the policy is for 2 robots, but the request has 0\n";
    assert_eq!(printed, format!("{order}{order}{error}"));
}
