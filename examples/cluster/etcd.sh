# For scripts to source. `start_etcd` brings up one member on loopback, and sets $etcd to its address
# and $scratch to a temporary folder. Both go when the script ends, as do its other background jobs.

stop_etcd() {
  local job
  for job in $(jobs -p); do kill -KILL "$job" 2>/dev/null || true; done
  wait 2>/dev/null
  rm -rf "$scratch"
}

start_etcd() {
  scratch=$(mktemp -d)
  trap stop_etcd EXIT
  trap 'exit 130' INT TERM
  local attempt port peer server
  for attempt in 1 2 3 4 5; do
    port=$((12000 + RANDOM % 20000))
    etcd=http://127.0.0.1:$port peer=http://127.0.0.1:$((port + 1))
    : >"$scratch/etcd.log"
    command etcd --data-dir "$scratch/etcd$attempt" --auto-compaction-retention 1m \
      --listen-client-urls "$etcd" --advertise-client-urls "$etcd" --listen-peer-urls "$peer" \
      --initial-advertise-peer-urls "$peer" --initial-cluster "default=$peer" \
      --logger zap >>"$scratch/etcd.log" 2>&1 &
    server=$!
    # It ends at once if a port is taken.
    while kill -0 "$server" 2>/dev/null; do
      grep -q 'serving client traffic' "$scratch/etcd.log" && return
      sleep 0.05
    done
  done
  echo "etcd does not start:" >&2
  tail -n 3 "$scratch/etcd.log" >&2
  exit 2
}
