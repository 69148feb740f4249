// Drives a server of the synthetic demo's building through the client, for `tests/pipeline/serving.rs`.

using System;
using System.Globalization;
using System.Threading;
using VrSurrogate;

static class Check
{
    static int Main(string[] arguments)
    {
        Thread.CurrentThread.CurrentCulture = new CultureInfo("de-DE");
        var robots = new[] { new Robot(new Position(54, 45, 4.5), false), new Robot(new Position(54, 45, 18), false) };
        using (var client = new SurrogateClient(int.Parse(arguments[0])))
        {
            foreach (var episode in new[] { "Zo\u00eb \"1\"\\", "P2" })
            {
                for (var frame = 0; frame < 30; frame++)
                    if (!client.Ask(episode, 0.1 + frame / 3.0, new Position(60 + 1.5 * frame, 45, 4), robots, 10000)) return 1;
                var order = client.Orders[0];
                Console.WriteLine(FormattableString.Invariant($"{order.Goal.X} {order.Goal.Y} {order.Goal.Z} {order.Region} {order.Speed:F3} {client.Orders[1].Creeping}"));
            }

            // Tracking is lost, and then the scene is played again.
            if (!client.Ask("P2", 20, new Position(double.NaN, 45, 4), robots, 10000) || !client.IsOffPlan) return 2;
            for (var frame = 0; frame < 3; frame++)
                if (!client.Ask("P2", frame / 2.0, new Position(60, 45, 4), robots, 10000) || client.IsLate != (frame < 2)) return 3;
            if (client.Orders[0].Goal.X != 60 || client.Orders[1].Floor != 2) return 4;

            try { client.Ask("P3", 0, new Position(), new Robot[0], 10000); }
            catch (RefusedException refusal) { Console.WriteLine(refusal.Message); }
        }
        return 0;
    }
}
