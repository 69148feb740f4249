// A Unity component that reports each frame to `pipeline serve`, and moves the robots as it answers.
// It is for VR experiments, and not for real robots or real emergencies.
// It has been run against a stand-in for the engine, and not inside Unity.

using System;
using UnityEngine;
using UnityEngine.AI;

namespace VrSurrogate
{
    public class RobotDriver : MonoBehaviour
    {
        const double WarnAfterSilentSeconds = 2;

        [Tooltip("A name for this participant's run. It goes into the trial's record.")]
        public string episode = "P01";
        [Tooltip("The participant's head.")]
        public Transform participant;
        [Tooltip("The robots, in the order of the forecast's starts.")]
        public NavMeshAgent[] robots;
        [Tooltip("The layers that block a robot's sight. Leave out the participant and the robots.")]
        public LayerMask walls;
        [Tooltip("How far above its own position a robot looks from.")]
        public float eyeHeight = 1;
        public string address = "127.0.0.1";
        public int port = 7420;

        SurrogateClient client;
        Robot[] reports;
        /// <summary>The order whose goal each robot was last given, if any.</summary>
        Order?[] obeyed;
        double lastAnswerTime;
        string lastWarning;

        /// <summary>Whether a robot sees the participant. The scene must make smoke while it does.</summary>
        public bool Sees(int robot)
        {
            return reports != null && reports[robot].Sees;
        }

        // The editor also runs the initialisers of fields, so the socket is opened only here.
        void OnEnable()
        {
            var mistake = FindMistake();
            if (mistake != null)
            {
                Debug.LogError("RobotDriver: " + mistake, this);
                enabled = false;
                return;
            }

            client = new SurrogateClient(port, address);
            reports = new Robot[robots.Length];
            obeyed = new Order?[robots.Length];
            lastAnswerTime = Time.fixedTimeAsDouble;
        }

        void OnDisable()
        {
            if (client != null) client.Dispose();
            client = null;
        }

        string FindMistake()
        {
            if (participant == null) return "set Participant.";
            if (robots == null || robots.Length == 0 || Array.Exists(robots, robot => robot == null)) return "set every one of Robots.";
            if (walls.value == 0) return "set Walls, or the robots would see through everything.";
            return null;
        }

        void FixedUpdate()
        {
            for (var robot = 0; robot < robots.Length; robot++)
                reports[robot] = Report(robots[robot].transform);

            // This clock starts again with every Play. The server then begins the episode anew.
            var time = Time.fixedTimeAsDouble;
            client.Send(episode, time, PositionOf(participant), reports);

            try
            {
                if (client.Poll()) TakeAnswer(time);
            }
            catch (RefusedException refusal)
            {
                lastAnswerTime = time;
                WarnOnce("the server refused a frame: " + refusal.Message);
            }

            if (time - lastAnswerTime > WarnAfterSilentSeconds) WarnOnce("no answer from " + address + ":" + port + ".");
        }

        Robot Report(Transform robot)
        {
            var eye = robot.position + eyeHeight * Vector3.up;
            var isBlocked = Physics.Linecast(eye, participant.position, walls.value, QueryTriggerInteraction.Ignore);
            return new Robot(PositionOf(robot), !isBlocked);
        }

        void TakeAnswer(double time)
        {
            if (time - lastAnswerTime > WarnAfterSilentSeconds) lastWarning = null;
            lastAnswerTime = time;

            // Just after Play, a late answer has the orders of the run before.
            if (client.IsLate) return;

            for (var robot = 0; robot < robots.Length; robot++)
                Obey(robot, client.Orders[robot]);
        }

        void Obey(int robot, Order order)
        {
            var agent = robots[robot];
            agent.speed = (float)order.Speed;

            // Finding a path can take several frames, and each new destination would begin that again.
            if (agent.pathPending || (obeyed[robot].HasValue && HaveOneGoal(obeyed[robot].Value, order))) return;

            // The goal's height decides its floor.
            var goal = new Vector3((float)order.Goal.X, (float)order.Goal.Y, (float)order.Goal.Z);
            if (agent.SetDestination(goal))
                obeyed[robot] = order;
            else
                WarnOnce("robot " + (robot + 1) + " finds no way to its goal. Is it on the NavMesh?");
        }

        /// <summary>A goal's height follows the robot's own, so the floors are compared instead.</summary>
        static bool HaveOneGoal(Order one, Order other)
        {
            return one.Goal.X == other.Goal.X && one.Goal.Z == other.Goal.Z && one.Floor == other.Floor;
        }

        void WarnOnce(string warning)
        {
            if (warning != lastWarning) Debug.LogWarning("RobotDriver: " + warning, this);
            lastWarning = warning;
        }

        static Position PositionOf(Transform thing)
        {
            var position = thing.position;
            return new Position(position.x, position.y, position.z);
        }
    }
}
