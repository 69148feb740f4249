// A client for `pipeline serve`. It needs only .NET's sockets, and no game engine.
// It is for VR experiments, and not for real robots or real emergencies.

using System;
using System.Collections.Generic;
using System.Diagnostics;
using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.RegularExpressions;

namespace VrSurrogate
{
    /// <summary>A position in the logs' own units and axes.</summary>
    public struct Position
    {
        public double X, Y, Z;

        public Position(double x, double y, double z) { X = x; Y = y; Z = z; }
    }

    public struct Robot
    {
        public Position Position;
        /// <summary>Whether it sees the participant.</summary>
        public bool Sees;

        public Robot(Position position, bool sees) { Position = position; Sees = sees; }
    }

    /// <summary>What a robot is to do until the next answer.</summary>
    public struct Order
    {
        public Position Goal;
        public long Region;
        /// <summary>The goal's floor, counted from 1.</summary>
        public int Floor;
        /// <summary>In the logs' units a second.</summary>
        public double Speed;
        public bool Creeping;
    }

    /// <summary>The server refused a frame, and the message says why.</summary>
    public sealed class RefusedException : Exception
    {
        public RefusedException(string cause) : base(cause) { }
    }

    public sealed class SurrogateClient : IDisposable
    {
        // The server writes its keys in one order and without spaces, so patterns can stand in for a JSON library.
        const string Text = @"""(?:[^""\\]|\\.)*""";
        static readonly Regex Answer = new Regex(
            @"^\{""episode"":(?<episode>" + Text + @"|null),""time"":(?<time>[^,]+),""(?:error"":(?<error>" + Text + @")|robots"":(?<robots>.*))");
        static readonly Regex OneOrder = new Regex(
            @"""goal"":\[([^,]+),([^,]+),([^\]]+)\],""region"":(-?\d+),""floor"":(\d+),""speed"":([^,]+),""creeping"":(true|false)");

        readonly UdpClient socket;
        string episode;
        double sentTime = double.NegativeInfinity;
        double answeredTime = double.NegativeInfinity;

        /// <summary>One for each robot, from the newest answer. Empty until an episode's first.</summary>
        public Order[] Orders { get; private set; }

        /// <summary>Whether the newest answer was to a frame that changed nothing, since it came too late.
        /// So are those of the first second after the scene's clock has started again.</summary>
        public bool IsLate { get; private set; }

        /// <summary>Whether the newest answer found the participant off the plan, or their tracking lost.</summary>
        public bool IsOffPlan { get; private set; }

        public SurrogateClient(int port = 7420, string address = "127.0.0.1")
        {
            var server = new IPEndPoint(IPAddress.Parse(address), port);
            socket = new UdpClient(server.AddressFamily);
            socket.Connect(server);
            Orders = new Order[0];
        }

        /// <summary>Sends a frame without waiting. A new name, or a clock that starts again, begins a new episode.</summary>
        public void Send(string episodeName, double time, Position participant, IEnumerable<Robot> robots)
        {
            if (episodeName != episode)
            {
                episode = episodeName;
                answeredTime = double.NegativeInfinity;
                Orders = new Order[0];
            }
            if (time < sentTime) answeredTime = double.NegativeInfinity;
            sentTime = time;

            var reports = new List<string>();
            foreach (var robot in robots)
                reports.Add("{\"position\":" + Write(robot.Position) + ",\"sees\":" + (robot.Sees ? "true" : "false") + "}");
            var request = "{\"episode\":" + Write(episodeName) + ",\"time\":" + Write(time) + ",\"position\":" + Write(participant)
                + ",\"robots\":[" + string.Join(",", reports.ToArray()) + "]}";
            var bytes = Encoding.UTF8.GetBytes(request);
            try { socket.Send(bytes, bytes.Length); }
            catch (SocketException) { /* No server is there yet. The next frame tries again. */ }
        }

        /// <summary>Takes in the answers that have come, without waiting. Returns whether Orders is newer.</summary>
        public bool Poll()
        {
            var isNewer = false;
            IPEndPoint sender = null;
            try
            {
                while (socket.Client.Poll(0, SelectMode.SelectRead))
                    isNewer |= Accept(Encoding.UTF8.GetString(socket.Receive(ref sender)));
            }
            catch (SocketException) { /* An earlier frame found no server. */ }
            return isNewer;
        }

        /// <summary>Sends a frame and waits for its answer. Returns false if none came in time.</summary>
        public bool Ask(string episodeName, double time, Position participant, IEnumerable<Robot> robots, int milliseconds = 100)
        {
            Send(episodeName, time, participant, robots);
            var waited = Stopwatch.StartNew();
            while (!(Poll() && answeredTime >= time))
            {
                if (waited.ElapsedMilliseconds > milliseconds) return false;
                socket.Client.Poll(1000, SelectMode.SelectRead);
            }
            return true;
        }

        public void Dispose() { socket.Close(); }

        bool Accept(string text)
        {
            var answer = Answer.Match(text);
            if (answer.Groups["error"].Success) throw new RefusedException(ReadText(answer.Groups["error"].Value));
            // Answers can overtake each other, and outlive their episode or its clock.
            if (!answer.Success || ReadText(answer.Groups["episode"].Value) != episode) return false;
            var time = Read(answer.Groups["time"]);
            if (time < answeredTime || time > sentTime) return false;
            var orders = new List<Order>();
            foreach (Match order in OneOrder.Matches(answer.Groups["robots"].Value))
            {
                var parts = order.Groups;
                orders.Add(new Order
                {
                    Goal = new Position(Read(parts[1]), Read(parts[2]), Read(parts[3])),
                    Region = long.Parse(parts[4].Value, CultureInfo.InvariantCulture),
                    Floor = int.Parse(parts[5].Value, CultureInfo.InvariantCulture),
                    Speed = Read(parts[6]),
                    Creeping = parts[7].Value == "true",
                });
            }
            answeredTime = time;
            Orders = orders.ToArray();
            IsLate = answer.Groups["robots"].Value.Contains("\"late\":true");
            IsOffPlan = answer.Groups["robots"].Value.Contains("\"off_plan\":true");
            return true;
        }

        // Under many of Windows's languages, a number would otherwise be written with a comma. JSON has no NaN.
        static string Write(double number)
        {
            var isFinite = !double.IsNaN(number) && !double.IsInfinity(number);
            return isFinite ? number.ToString("G17", CultureInfo.InvariantCulture) : "null";
        }

        static double Read(Group number) { return double.Parse(number.Value, CultureInfo.InvariantCulture); }

        static string Write(Position at) { return "[" + Write(at.X) + "," + Write(at.Y) + "," + Write(at.Z) + "]"; }

        static string Write(string text)
        {
            return "\"" + Regex.Replace(text, @"[""\\\x00-\x1f]", sign => "\\u" + ((int)sign.Value[0]).ToString("x4")) + "\"";
        }

        static string ReadText(string quoted) { return Regex.Unescape(quoted.Substring(1, quoted.Length - 2)); }
    }
}
