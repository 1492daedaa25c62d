#!/bin/sh
# Runs a command with Open MPI kept on loopback and quick to start, also as root and with more ranks
# than cores. For tests, benchmarks and the demo; a cluster job must not inherit these settings.
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader PMIX_MCA_ptl_base_if_include=lo HWLOC_COMPONENTS=-gl
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
# Tests run side by side, and a rank that spins would hold up the one that it waits for.
export OMPI_MCA_mpi_yield_when_idle=1

# Open MPI 5 launches through PRRTE, which has settings of its own and complains of the old ones. It
# refuses to start if told to use loopback, but on one machine nothing connects to its port.
mpirun=$(command -v mpirun)
if [ ! -e "${mpirun%/*}/orted" ]; then
  export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PRTE_MCA_hwloc_default_binding_policy=none
  export OMPI_MCA_smsc=^cma
  exec "$@"
fi

export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none
export OMPI_MCA_btl_vader_single_copy_mechanism=none
export OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_ess_singleton_isolated=1

# Programs started without mpirun share one session folder, and all share its parents. Each removes
# them as it ends, under another that is starting. Open MPI spares a file named output-* that is
# not empty, and so the folders around it.
OMPI_MCA_orte_top_session_dir=${TMPDIR:-/tmp}/qhl-mpi.$(id -u)
export OMPI_MCA_orte_top_session_dir
shared=$OMPI_MCA_orte_top_session_dir/jf.0/1/0
[ -s "$shared/output-keep" ] || (umask 077 && mkdir -p "$shared" && echo keep >>"$shared/output-keep") || exit
exec "$@"
