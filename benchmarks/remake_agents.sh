#!/usr/bin/env bash
# Trains the named shipped agents again, into runs/NAME:  benchmarks/remake_agents.sh circuit hybrid
set -euo pipefail
here=$(dirname "$0")

simple() { reconf-gym train --env Simple-v0 --method es --steps 30000000 --out runs/simple; }
weighted() { reconf-gym train --env Weighted-v0 --method td --steps 20000000 --out runs/weighted; }
general() { reconf-gym train --env General-v0 --method td --steps 12000000 --out runs/general; }
datacenter() {
    reconf-gym train --env Datacenter-v0 --method es --steps 10000000 --envs 128 --out runs/datacenter
}

coflow() {
    reconf-gym train --env Coflow-v0 --method es --steps 2500000 --envs 128 --width 12 --rounds 0 \
        --noise 0.06 --learning-rate 0.025 --eval-episodes 1 --out runs/coflow
}

hybrid() {
    reconf-gym train --method es --steps 60000000 --envs 512 --width 12 --rounds 1 --noise 0.05 \
        --learning-rate 0.012 --rollout 350 --eval-episodes 32 --out runs/hybrid --mix \
        "Hybrid-v0 share=20" "Hybrid-v0 load=0.8 share=3" "Hybrid-v0 delay=1 load=0.8 share=2" \
        "Hybrid-v0 delay=8 load=0.7" "Hybrid-v0 delay=16 load=0.5"
}

circuit() {
    reconf-gym train --method es --action-mode links --steps 80000000 --envs 384 --width 12 --rounds 1 \
        --noise 0.055 --learning-rate 0.012 --rollout 450 --eval-episodes 32 --out runs/circuit --mix \
        "Circuit-v0 share=32" "Circuit-v0 delay=2 load=0.9 share=3" "Circuit-v0 delay=4 load=0.5 degrees=1" \
        "Circuit-v0 delay=16 load=0.95" "Circuit-v0 delay=32 load=0.6"
}

universal() {
    reconf-gym train --method es --steps 60000000 --envs 512 --width 8 --rounds 0 --noise 0.05 \
        --learning-rate 0.012 --rollout 450 --eval-episodes 16 --out runs/long-jobs --mix \
        "Datacenter-v0 nodes=24 horizon=300 share=10" \
        "Datacenter-v0 nodes=16 degrees=1 unit_bytes=300000 skew=1 burst=6 horizon=250 share=4" \
        "Datacenter-v0 nodes=10 degrees=1,2 sizes=datamining unit_bytes=4000000 weights=1,2,8 duplex=true horizon=250" \
        "General-v0 nodes=10 degrees=1 max_size=40 size_exponent=0.3 weights=1 load=0.8 horizon=380 share=6" \
        "General-v0 nodes=12 degrees=2 max_size=48 size_exponent=0.5 weights=1 load=0.8 horizon=380 share=2" \
        "General-v0 nodes=10 degrees=1,3 max_size=100 size_exponent=1.1 weights=1,4 load=0.75 horizon=300 share=2"
    reconf-gym train --method td --teacher runs/long-jobs --steps 14000000 --width 24 --noise 0.35 \
        --learning-rate 0.0035 --rollout 14 --eval-episodes 32 --out runs/universal-first --mix \
        "General-v0 share=16" "Weighted-v0 share=7" "Simple-v0 share=2" \
        "Simple-v0 nodes=24 degrees=1,2 load=0.85 horizon=60 share=2" \
        "Simple-v0 nodes=28 load=0.85 horizon=60 share=3" \
        "Weighted-v0 nodes=14 load=0.6 horizon=80 share=3" \
        "Weighted-v0 nodes=5 degrees=1,3 weights=1,3,10,30 load=1.05 horizon=80 share=3" \
        "General-v0 nodes=12 max_size=12 load=0.5 share=3" \
        "General-v0 nodes=10 degrees=1 max_size=8 size_exponent=0.7 weights=1 horizon=150 share=4" \
        "General-v0 nodes=8 degrees=2,8 max_size=24 weights=0.1,1,10 load=0.8 horizon=150 share=2" \
        "General-v0 nodes=24 degrees=2 max_size=20 size_exponent=0.5 weights=1 load=0.8 horizon=400 share=1.5" \
        "General-v0 nodes=10 degrees=1 max_size=48 size_exponent=0.3 weights=1 load=0.8 horizon=400 share=0.6" \
        "Datacenter-v0 nodes=32 horizon=250 share=1.2" \
        "Datacenter-v0 nodes=16 degrees=1 unit_bytes=300000 skew=1 burst=6 horizon=200 share=0.7" \
        "Datacenter-v0 nodes=12 degrees=1 unit_bytes=1000000 skew=1.2 burst=2 weights=1,2,4,8 duplex=true load=1 horizon=100 share=3" \
        "Datacenter-v0 nodes=16 degrees=1,2 unit_bytes=2000000 skew=0.8 burst=1 horizon=120 share=2" \
        "Coflow-v0 objective=flow nodes=8 max_size=4 horizon=40 share=3"
    reconf-gym train --method td --start runs/universal-first --teacher runs/long-jobs --seed 1 --steps 7500000 \
        --noise 0.35 --learning-rate 0.0025 --rollout 14 --eval-episodes 16 --out runs/universal-second --mix \
        "General-v0 share=14" "Weighted-v0 share=7" "Simple-v0 share=2" \
        "Simple-v0 nodes=24 degrees=1,2,3 load=0.75 horizon=60 share=2" \
        "Simple-v0 nodes=32 load=0.85 horizon=60 share=3" \
        "Weighted-v0 nodes=14 degrees=1,2 load=0.6 horizon=80 share=3" \
        "Weighted-v0 nodes=5 degrees=1,3 weights=1,3,10,30 load=1.05 horizon=80 share=3" \
        "General-v0 nodes=12 max_size=12 load=0.5 share=3" \
        "General-v0 nodes=10 degrees=1 max_size=8 size_exponent=0.7 weights=1 horizon=150 share=4" \
        "General-v0 nodes=8 degrees=2,8 max_size=24 weights=0.1,1,10 load=0.8 horizon=150 share=2" \
        "General-v0 nodes=20 degrees=2 max_size=20 size_exponent=0.5 weights=1 load=0.8 horizon=300 share=1.5" \
        "General-v0 nodes=10 degrees=1 max_size=48 size_exponent=0.3 weights=1 load=0.8 horizon=400 share=0.6" \
        "Datacenter-v0 nodes=32 horizon=250 share=1.2" \
        "Datacenter-v0 nodes=16 degrees=1 unit_bytes=300000 skew=1 burst=6 horizon=200 share=0.7" \
        "Datacenter-v0 nodes=12 degrees=1 unit_bytes=1000000 skew=1.2 burst=2 weights=1,2,4,8 duplex=true load=1 horizon=100 share=3" \
        "Datacenter-v0 nodes=16 degrees=1,2 unit_bytes=2000000 skew=0.8 burst=1 horizon=120 share=3" \
        "Datacenter-v0 nodes=24 degrees=3 unit_bytes=20000000 skew=0.7 burst=3 weights=1,2,4 load=1 horizon=120 share=3" \
        "Datacenter-v0 nodes=20 degrees=1,2 unit_bytes=6000000 skew=1.5 burst=3 load=0.7 horizon=120 share=3" \
        "Datacenter-v0 nodes=20 degrees=2,3 unit_bytes=500000 burst=1 weights=1,4,50 load=0.6 horizon=120 share=3" \
        "Coflow-v0 objective=flow nodes=8 max_size=4 horizon=40 share=3"

    # Two runs go on from there, on different traffic. Their average gains more than either.
    local IFS=$'\n' drawn  # each line of $drawn is one argument
    reconf-gym train --method td --start runs/universal-second --teacher runs/universal-second --seed 2 --steps 17000000 \
        --noise 0.35 --learning-rate 0.002 --rollout 14 --eval-episodes 16 --out runs/universal-narrow --mix \
        "General-v0 share=20" "Weighted-v0 share=12" "Simple-v0 share=3" \
        "Simple-v0 nodes=16 degrees=1,2,3 load=0.8 horizon=80 share=2" \
        "Simple-v0 nodes=32 load=0.85 horizon=60 share=4" \
        "Weighted-v0 nodes=10 horizon=300 share=2" \
        "Weighted-v0 nodes=24 degrees=1,2 load=0.85 horizon=60 share=3" \
        "Weighted-v0 nodes=14 load=0.6 horizon=80 share=3" \
        "Weighted-v0 nodes=5 degrees=1,3 weights=1,3,10,30 load=1.05 horizon=80 share=3" \
        "General-v0 nodes=12 max_size=12 load=0.5 share=3" \
        "General-v0 nodes=10 degrees=1 max_size=8 size_exponent=0.7 weights=1 horizon=150 share=4" \
        "General-v0 nodes=12 degrees=1 max_size=6 horizon=150 share=3" \
        "General-v0 nodes=12 degrees=2 weights=1 share=3" \
        "General-v0 nodes=8 degrees=2,8 max_size=24 weights=0.1,1,10 load=0.8 horizon=150 share=2" \
        "General-v0 nodes=16 degrees=2 max_size=20 size_exponent=0.5 weights=1 load=0.8 horizon=300 share=1" \
        "Datacenter-v0 nodes=32 horizon=250 share=1.2" \
        "Datacenter-v0 nodes=16 degrees=1 unit_bytes=300000 skew=1 burst=6 horizon=200 share=0.7" \
        "Datacenter-v0 nodes=12 degrees=1 unit_bytes=1000000 skew=1.2 burst=2 weights=1,2,4,8 duplex=true load=1 horizon=100 share=3" \
        "Datacenter-v0 nodes=16 degrees=1,2 unit_bytes=2000000 skew=0.8 burst=1 horizon=120 share=3" \
        "Datacenter-v0 nodes=24 degrees=3 unit_bytes=20000000 skew=0.7 burst=3 weights=1,2,4 load=1 horizon=120 share=3" \
        "Datacenter-v0 nodes=20 degrees=1,2 unit_bytes=6000000 skew=1.5 burst=3 load=0.7 horizon=120 share=3" \
        "Coflow-v0 objective=flow nodes=8 max_size=4 horizon=40 share=4"
    drawn=$(python "$here/universal_mix.py" 200 1000000)
    reconf-gym train --method td --start runs/universal-second --teacher runs/universal-second --seed 2 --steps 27000000 \
        --noise 0.35 --learning-rate 0.0025 --rollout 14 --eval-episodes 16 --out runs/universal-broad --mix \
        "General-v0 share=70" "Weighted-v0 share=40" "Simple-v0 share=10" \
        "Simple-v0 nodes=32 load=0.85 horizon=60 share=10" "Weighted-v0 nodes=10 horizon=300 share=4" \
        "Datacenter-v0 nodes=32 horizon=250 share=4" \
        "Coflow-v0 objective=flow nodes=8 max_size=4 horizon=40 share=12" $drawn
    python "$here/blend_agents.py" runs/universal-broad runs/universal-narrow 0.5 runs/universal-average

    drawn=$(python "$here/universal_mix.py" 300 1000001)
    reconf-gym train --method gate --start runs/universal-average --seed 1 --steps 14000000 --envs 512 \
        --learning-rate 0.05 --eval-episodes 16 --out runs/universal-gated --mix \
        "General-v0 share=70" "Weighted-v0 share=60" "Simple-v0 share=10" "Weighted-v0 nodes=10 horizon=300 share=6" \
        "Simple-v0 nodes=40 load=0.85 horizon=60 share=6" "Datacenter-v0 nodes=32 horizon=250 share=30" \
        "Coflow-v0 objective=flow nodes=8 max_size=4 horizon=40 share=15" $drawn
    # The whole gate is too wary where the network gains most. The share was chosen on validation episodes.
    python "$here/blend_agents.py" runs/universal-gated runs/universal-average 0.6 runs/universal
}

[ $# -gt 0 ] || { echo "name the agents to train, such as: $0 circuit" >&2; exit 2; }
for name in "$@"; do
    declare -F -- "$name" > /dev/null || { echo "no shipped agent is called $name" >&2; exit 2; }
done
for name in "$@"; do "$name"; done
