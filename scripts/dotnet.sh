#!/bin/bash
# Usage: dotnet.sh ARGUMENTS...
# Runs the .NET SDK with the settings under which Bodkin is built and tested.

PATH=$PATH:${DOTNET_ROOT:-/usr/share/dotnet}:~/.dotnet

export DOTNET_NOLOGO=1 DOTNET_CLI_TELEMETRY_OPTOUT=1 DOTNET_GENERATE_ASPNET_CERTIFICATE=false
export MSBUILDDISABLENODEREUSE=1 DOTNET_SKIP_WORKLOAD_INTEGRITY_CHECK=1

# Lets the SDK run where ICU is not installed.
export DOTNET_SYSTEM_GLOBALIZATION_INVARIANT=1

# The SDK's processes are too short for profiling and frequent collections to pay. Numbers are in hex.
export DOTNET_TieredPGO=0 DOTNET_TC_CallCountThreshold=400
export DOTNET_gcServer=0 DOTNET_gcConcurrent=0 DOTNET_GCgen0size=4000000

# MSBuild has the shell read scripts from its temporary folder, and does not quote their paths.
[[ $TMPDIR != *[^[:alnum:]/._-]* ]] || unset TMPDIR

exec dotnet "$@"
