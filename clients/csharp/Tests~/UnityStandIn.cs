// As much of Unity as `RobotDriver` uses, written from its scripting reference. It is no game engine.

using System;
using System.Collections.Generic;

namespace UnityEngine
{
    public class Object { }

    public class Component : Object
    {
        public Transform transform { get; set; }
    }

    public class Behaviour : Component
    {
        public bool enabled { get; set; }
    }

    public class MonoBehaviour : Behaviour { }

    public class Transform : Component
    {
        public Vector3 position { get; set; }
    }

    public struct Vector3
    {
        public float x, y, z;

        public Vector3(float x, float y, float z) { this.x = x; this.y = y; this.z = z; }

        public static Vector3 up { get { return new Vector3(0, 1, 0); } }

        public static Vector3 operator +(Vector3 a, Vector3 b) { return new Vector3(a.x + b.x, a.y + b.y, a.z + b.z); }

        public static Vector3 operator *(float factor, Vector3 a) { return new Vector3(factor * a.x, factor * a.y, factor * a.z); }
    }

    public struct LayerMask
    {
        public int value { get; set; }
    }

    public enum QueryTriggerInteraction { UseGlobal, Ignore, Collide }

    public class TooltipAttribute : Attribute
    {
        public TooltipAttribute(string tooltip) { }
    }

    public static class Time
    {
        public static double fixedTimeAsDouble { get; set; }
    }

    public static class Physics
    {
        /// <summary>Here every line meets something on each layer.</summary>
        public static bool Linecast(Vector3 start, Vector3 end, int layerMask, QueryTriggerInteraction triggers)
        {
            return layerMask != 0;
        }
    }

    public static class Debug
    {
        public static void LogError(object message, Object context) { Console.WriteLine("error: " + message); }

        public static void LogWarning(object message, Object context) { Console.WriteLine("warning: " + message); }
    }
}

namespace UnityEngine.AI
{
    /// <summary>It never moves, and notes the destinations that it is given.</summary>
    public class NavMeshAgent : Behaviour
    {
        public readonly List<Vector3> Destinations = new List<Vector3>();

        public float speed { get; set; }
        public bool pathPending { get; set; }

        public bool SetDestination(Vector3 target)
        {
            Destinations.Add(target);
            return true;
        }
    }
}
