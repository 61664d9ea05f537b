defaults: [slurm]
partition: compute
account: radar
walltime: "04:00:00"
interface: ib0
prologue: ["module load octave"]
