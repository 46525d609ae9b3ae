#!/bin/sh
# Run a command beside a throw-away one-node SLURM, in a network that has nothing but loopback.
# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
set -eu
[ -n "${ISOLATED:-}" ] || ISOLATED=yes exec unshare --net "$0" "$@"
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # with only 127.0.0.1, getaddrinfo takes IPv4 to be off
state=$(mktemp -d)
chmod 755 "$state"
export SLURM_CONF="$state/slurm.conf"
cat > "$SLURM_CONF" <<END
ClusterName=trial
SlurmctldHost=$(hostname -s)(127.0.0.1)
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
$(slurmd -C | head -n 1) NodeAddr=127.0.0.1
PartitionName=trial Nodes=ALL Default=YES
END

daemons=
start() { "$@" >> "$state/log" 2>&1 & daemons="$daemons $!"; }
# shellcheck disable=SC2086  # a list of process ids
trap 'kill $daemons; wait; rm -r "$state"' EXIT
mungekey --keyfile "$state/munge.key"
start munged --foreground --key-file "$state/munge.key" --socket "$state/munge.socket" \
    --pid-file "$state/munged.pid" --seed-file "$state/munged.seed"
sleep 1
start slurmctld -D
start slurmd -D
timeout 60 sh -c 'until sinfo --noheader --format=%T | grep -qx idle; do sleep 1; done' ||
    { cat "$state/log" >&2; exit 1; }

status=0
"$@" || status=$?
timeout 60 sh -c 'while squeue --noheader | grep -q .; do sleep 1; done'
exit $status
