using System.Collections.Concurrent;
using System.Runtime.CompilerServices;

namespace Bodkin.Gpu.Layer;

/// <summary>Describes devices to the tool.</summary>
internal static class Devices
{
    private static readonly ConcurrentDictionary<nint, Device> Known = [];

    /// <summary>
    /// A sub-device is described as its root device. Only roots are cached, since their handles are never reused.
    /// </summary>
    public static Device Describe(nint device)
    {
        while (Cl.Get<nint>(Function.GetDeviceInfo, device, Info.DeviceParent) is not 0 and nint parent)
        {
            device = parent;
        }

        return Known.GetOrAdd(device, Ask);
    }

    private static Device Ask(nint device)
    {
        string version = Text(Info.DeviceVersion), extensions = Text(Info.DeviceExtensions);

        // A query that is too new for the runtime could reach the program's error callback, so none is made.
        bool hasIl = string.CompareOrdinal(version, "OpenCL 2.1") >= 0;
        Feature[] features = string.CompareOrdinal(version, "OpenCL 3") >= 0
            ? Cl.GetArray<Feature>(Function.GetDeviceInfo, device, Info.DeviceLanguageFeatures)
            : [];
        return new Device(
            Text(Info.DeviceName), version, Text(Info.DeviceLanguageVersion),
            string.Join(' ', features.Select(feature => feature.Name).Prepend(extensions)),
            hasIl ? Text(Info.DeviceIlVersion).Trim() : "",
            Cl.Get<uint>(Function.GetDeviceInfo, device, Info.DeviceImageSupport) != 0,
            Cl.Get<int>(Function.GetDeviceInfo, device, Info.DeviceAddressBits));

        string Text(Info name) => Cl.GetText(Function.GetDeviceInfo, device, name);
    }

    /// <summary><c>cl_name_version</c>.</summary>
    private record struct Feature(uint Version, FeatureName Letters)
    {
        public readonly string Name => Letters is var letters ? Cl.Text(letters) : "";
    }

    [InlineArray(64)]
    private struct FeatureName
    {
        private byte _first;
    }
}
