// Plays a scene with `RobotDriver` against a server, for `tests/pipeline/serving.rs`. The building is that
// of `tests/pipeline/walks.rs`, in metres with y up.

using System;
using System.Reflection;
using System.Threading;
using UnityEngine;
using UnityEngine.AI;
using VrSurrogate;

static class CheckDriver
{
    static int port;

    static void Main(string[] arguments)
    {
        port = int.Parse(arguments[0]);

        var unset = Play(0);
        Console.WriteLine("enabled without walls: " + unset.enabled);

        // Someone who stands still is one destination, however many frames there are.
        var first = Play(1);
        var agent = first.robots[0];
        Stand(first, 10.1f, 4);
        Report("standing", first);

        // A path that is still being found is left alone.
        agent.pathPending = true;
        Stand(first, 9.1f, 4);
        Report("pending", first);
        agent.pathPending = false;
        Stand(first, 9.1f, 1);
        Report("found", first);
        Call(first, "OnDisable");

        // The second Play has the same name, and must get none of the first one's orders.
        var second = Play(1);
        Stand(second, 2.1f, 3);
        Report("again", second);
    }

    /// <summary>A new scene, whose clock is at 0.</summary>
    static RobotDriver Play(int wallLayers)
    {
        Time.fixedTimeAsDouble = 0;
        var robot = new NavMeshAgent { transform = new Transform { position = new Vector3(1, 0.25f, 1) } };
        var driver = new RobotDriver
        {
            enabled = true,
            participant = new Transform(),
            robots = new[] { robot },
            walls = new LayerMask { value = wallLayers },
            port = port,
        };
        Call(driver, "OnEnable");
        return driver;
    }

    /// <summary>Plays so many seconds at 10 frames each, and lets every answer arrive.</summary>
    static void Stand(RobotDriver driver, float x, int seconds)
    {
        driver.participant.position = new Vector3(x, 1.7f, 5.1f);
        for (var frame = 0; frame < 10 * seconds; frame++)
        {
            Call(driver, "FixedUpdate");
            Time.fixedTimeAsDouble += 0.1;
            Thread.Sleep(20);
        }
    }

    static void Report(string moment, RobotDriver driver)
    {
        var destinations = driver.robots[0].Destinations;
        var last = destinations[destinations.Count - 1];
        Console.WriteLine(FormattableString.Invariant($"{moment}: {destinations.Count} to {last.x:F0} {last.y} {last.z:F0}, sees {driver.Sees(0)}"));
    }

    /// <summary>Unity calls a component's private methods by their names.</summary>
    static void Call(RobotDriver driver, string message)
    {
        typeof(RobotDriver).GetMethod(message, BindingFlags.NonPublic | BindingFlags.Instance).Invoke(driver, null);
    }
}
