using System.Runtime.CompilerServices;

// The numbers are defined once, in Bodkin.Linux. A library that was compiled to find them here still does.
[assembly: TypeForwardedTo(typeof(Bodkin.SystemCall))]
