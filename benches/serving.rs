//! How long `pipeline serve` takes to answer, from sending a datagram to receiving the answer, for every policy. It uses the
//! public study if the shared folder has `vr-study`, and the synthetic demo if not.

#[path = "../tests/pipeline/support/shared_folder.rs"]
mod shared_folder;

use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const EPISODES: usize = 8;
/// Both studies have their floors at these heights.
const HEIGHTS: [f64; 2] = [4.0, 18.0];

fn pipeline(line: &str) -> Command {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut command = Command::new(env!("CARGO_BIN_EXE_pipeline"));
    command
        .current_dir(root)
        .args(line.split(' '))
        .args(["--quiet", "--out"])
        .arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join("serving"));
    // The policies need only be there, and not well measured.
    let quick = [
        "policy.episodes=50",
        "policy.refits=0",
        "policy.foresight_episodes=0",
        "learn.episodes=500",
        "learn.observation=rich",
    ];
    command.args(quick.map(|setting| format!("--set={setting}")));
    let public_study = shared_folder::path().join("vr-study");
    if public_study.is_dir() {
        command.args(["-c", "studies/annsim26.yaml", "--data"]);
        command.arg(public_study.join("data"));
    }
    command
}

fn table(name: &str) -> Outcome<Vec<Value>> {
    Ok(serde_json::from_slice(
        &pipeline(&format!("show {name} --format json"))
            .output()?
            .stdout,
    )?)
}

/// The frames of the last few logs, which have robots.
fn requests() -> Outcome<Vec<String>> {
    let rows = table("positions")?;
    let position =
        |row: &Value| json!([row["x"], row["y"], HEIGHTS[usize::from(row["floor"] != 1)]]);
    let request = |frame: &[Value]| {
        let robots: Value = frame[1..]
            .iter()
            .map(|row| json!({"position": position(row), "sees": row["sees"]}))
            .collect();
        json!({"episode": frame[0]["participant"], "time": frame[0]["time_s"], "position": position(&frame[0]), "robots": robots}).to_string()
    };
    let logs = rows
        .chunk_by(|a, b| a["participant"] == b["participant"])
        .rev()
        .take(EPISODES);
    Ok(logs
        .flat_map(|log| log.chunk_by(|a, b| a["frame"] == b["frame"]))
        .map(request)
        .collect())
}

/// In milliseconds, in order.
fn times(policy: &str, requests: &[String]) -> Outcome<Vec<f64>> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let mut server = pipeline("serve --port 0")
        .args(["--policy", policy, "--record"])
        .arg(folder.path().join("record"))
        .stdout(Stdio::piped())
        .spawn()?;
    let mut measure = || -> Outcome<Vec<f64>> {
        let mut line = String::new();
        let socket = UdpSocket::bind("127.0.0.1:0")?;
        BufReader::new(server.stdout.as_mut().ok_or("no output")?).read_line(&mut line)?;
        socket.connect(line.trim().trim_start_matches("listening on "))?;
        socket.set_read_timeout(Some(Duration::from_secs(5)))?;
        let mut times = Vec::new();
        let mut answer = [0; 4096];
        for request in requests {
            let sent = Instant::now();
            socket.send(request.as_bytes())?;
            let length = socket.recv(&mut answer)?;
            times.push(1e3 * sent.elapsed().as_secs_f64());
            serde_json::from_slice::<Value>(&answer[..length])?
                .get("robots")
                .ok_or("a frame was refused")?;
        }
        times.sort_by(f64::total_cmp);
        Ok(times)
    };
    let times = measure();
    server.kill().and_then(|()| server.wait())?;
    times
}

fn main() -> Outcome<()> {
    pipeline("run --skip simulate,validate,report").output()?;
    let requests = requests()?;
    let policies = table("policies")?;
    let names = policies
        .iter()
        .filter(|row| row["model"] == "rate" && row["policy"] != "none")
        .filter_map(|row| row["policy"].as_str());
    for policy in names.collect::<std::collections::BTreeSet<_>>() {
        let times = times(policy, &requests)?;
        let [median, most_of_them, longest] =
            [0.5, 0.99, 1.0].map(|share| times[(share * (times.len() - 1) as f64) as usize]);
        println!(
            "{policy:<16} {} answers: median {median:.3} ms, 99% within {most_of_them:.3} ms, longest {longest:.3} ms",
            times.len()
        );
    }
    Ok(())
}
