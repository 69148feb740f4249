//! How long `pipeline serve` takes to answer, for every policy: the time from sending a datagram to
//! receiving its answer.
//!
//! It uses the public study if the shared folder has `vr-study`, and the synthetic demo if not.

#[path = "../tests/pipeline/support/shared_folder.rs"]
mod shared_folder;

use std::collections::BTreeSet;
use std::error::Error;
use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// How many recorded episodes are played to each policy.
const EPISODES: usize = 8;
/// Both studies have their floors at these heights.
const FIRST_FLOOR_HEIGHT: f64 = 4.0;
const SECOND_FLOOR_HEIGHT: f64 = 18.0;

/// The policies need only be there, and not well measured.
const QUICK_FLAGS: [&str; 5] = [
    "--set=policy.episodes=50",
    "--set=policy.refits=0",
    "--set=policy.foresight_episodes=0",
    "--set=learn.episodes=500",
    "--set=learn.observation=rich",
];

/// A command of the binary on the study. The words of `line` are its first arguments.
fn pipeline(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pipeline"));
    command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(line.split(' '))
        .args(["--quiet", "--out"])
        .arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join("serving"))
        .args(QUICK_FLAGS);

    let public_study = shared_folder::path().join("vr-study");
    if public_study.is_dir() {
        command.args(["-c", "studies/annsim26.yaml", "--data"]);
        command.arg(public_study.join("data"));
    }
    command
}

/// The rows of a derived table.
fn table(name: &str) -> Result<Vec<Value>> {
    let output = pipeline(&format!("show {name} --format json")).output()?;
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// The point of a row of the table `positions`, as a scene would send it.
fn position(row: &Value) -> Value {
    let height = if row["floor"] == 1 {
        FIRST_FLOOR_HEIGHT
    } else {
        SECOND_FLOOR_HEIGHT
    };
    json!([row["x"], row["y"], height])
}

/// The request for one frame, whose rows are the participant's and then each robot's.
fn request(frame: &[Value]) -> String {
    let participant = &frame[0];
    let robots: Value = frame[1..]
        .iter()
        .map(|robot| json!({"position": position(robot), "sees": robot["sees"]}))
        .collect();

    let request = json!({
        "episode": participant["participant"],
        "time": participant["time_s"],
        "position": position(participant),
        "robots": robots,
    });
    request.to_string()
}

/// A request for each frame of the last few logs, which have robots.
fn recorded_requests() -> Result<Vec<String>> {
    let positions = table("positions")?;
    let logs = positions.chunk_by(|a, b| a["participant"] == b["participant"]);

    let mut requests = Vec::new();
    for log in logs.rev().take(EPISODES) {
        for frame in log.chunk_by(|a, b| a["frame"] == b["frame"]) {
            requests.push(request(frame));
        }
    }
    Ok(requests)
}

/// The names of the policies that were evaluated under the rate model.
fn policy_names() -> Result<BTreeSet<String>> {
    let mut names = BTreeSet::new();
    for row in table("policies")? {
        if row["model"] == "rate"
            && let Some(name) = row["policy"].as_str()
            && name != "none"
        {
            names.insert(name.to_owned());
        }
    }
    Ok(names)
}

/// Serves a policy, and gives the milliseconds that each answer took, from least to most.
fn measure_policy(policy: &str, requests: &[String]) -> Result<Vec<f64>> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let mut server = pipeline("serve --port 0")
        .args(["--policy", policy, "--record"])
        .arg(folder.path().join("record"))
        .stdout(Stdio::piped())
        .spawn()?;

    // The server is stopped even if the measuring fails.
    let times_ms = time_answers(&mut server, requests);
    server.kill()?;
    server.wait()?;
    times_ms
}

/// Sends the requests one at a time, and gives the sorted milliseconds until their answers.
fn time_answers(server: &mut Child, requests: &[String]) -> Result<Vec<f64>> {
    let mut greeting = String::new();
    let stdout = server.stdout.as_mut().ok_or("no output")?;
    BufReader::new(stdout).read_line(&mut greeting)?;

    let socket = UdpSocket::bind("127.0.0.1:0")?;
    socket.connect(greeting.trim().trim_start_matches("listening on "))?;
    socket.set_read_timeout(Some(Duration::from_secs(5)))?;

    let mut times_ms = Vec::new();
    let mut buffer = [0; 4096];
    for request in requests {
        let sent = Instant::now();
        socket.send(request.as_bytes())?;
        let length = socket.recv(&mut buffer)?;
        times_ms.push(1e3 * sent.elapsed().as_secs_f64());

        let answer: Value = serde_json::from_slice(&buffer[..length])?;
        if answer.get("robots").is_none() {
            return Err("a frame was refused".into());
        }
    }

    times_ms.sort_by(f64::total_cmp);
    Ok(times_ms)
}

/// The value that lies a `share` of the way through a sorted list, rounding its place down.
fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = share * (sorted.len() - 1) as f64;
    sorted[place as usize]
}

fn main() -> Result<()> {
    pipeline("run --skip simulate,validate,report").output()?;
    let requests = recorded_requests()?;

    for policy in policy_names()? {
        let times_ms = measure_policy(&policy, &requests)?;

        let answers = times_ms.len();
        let median = quantile(&times_ms, 0.5);
        let percentile_99 = quantile(&times_ms, 0.99);
        let longest = quantile(&times_ms, 1.0);
        println!(
            "{policy:<16} {answers} answers: median {median:.3} ms, \
             99% within {percentile_99:.3} ms, longest {longest:.3} ms"
        );
    }
    Ok(())
}
