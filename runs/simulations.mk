# The papers' simulations, and their tables beside ours in $(OUT)/simulations/tables.md.

SIMULATIONS := $(OUT)/simulations

FOX_EFFORTS := 1000 5000 10000 15000 22000 29000 40000 51000 58000 65000 70000 75000 79000
# Two standard deviations above the mean is 25% more: r is normal, k, q and m - 1 lognormal.
FOX_CV_r := 0.125
FOX_CV_k := 0.112
FOX_CV_q := 0.112
FOX_CV_m := 0.205
PRAGER_EFFORT_CV_1 := 0
PRAGER_EFFORT_CV_2 := 0.15

SIMULATED := \
	$(FOX_EFFORTS:%=$(SIMULATIONS)/fox_effort_%/fox_table1.sim) \
	$(patsubst %,$(SIMULATIONS)/fox_random_%/fox_table3.sim,m r k q) \
	$(patsubst %,$(SIMULATIONS)/prager_%/prager_table1.sim,1 2) \
	$(patsubst %,$(SIMULATIONS)/stefansson_%/stefansson_bias.sim,1.5 2)

ALL += $(SIMULATIONS)/tables.md

$(SIMULATIONS)/tables.md: simulations/tables.py $(SIMULATED)
	$(PYTHON) $< $(SIMULATIONS) > $@.part
	mv $@.part $@

# At equilibrium B/K is 1 - q f / r. Each level has its own seed, as Bartlett's test needs independent samples.
$(SIMULATIONS)/fox_effort_%/fox_table1.sim: simulations/fox_table1.toml simulations.mk $(TOOL)
	$(ASPYC) simulate $< --out $(@D) --set simulation.effort=$* --set simulation.seed=$* \
		--set parameters.b1_over_k.fixed=$$($(PYTHON) -c "print(1 - $* / 80000)")

$(SIMULATIONS)/fox_random_%/fox_table3.sim: simulations/fox_table3.toml simulations.mk $(TOOL)
	$(ASPYC) simulate $< --out $(@D) --set simulation.process.$*=$(FOX_CV_$*)

$(SIMULATIONS)/prager_%/prager_table1.sim: simulations/prager_table1.toml simulations.mk $(TOOL)
	$(ASPYC) simulate $< --out $(@D) --plots --set simulation.effort_cv=$(PRAGER_EFFORT_CV_$*)

$(SIMULATIONS)/stefansson_%/stefansson_bias.sim: simulations/stefansson_bias.toml $(TOOL)
	$(ASPYC) simulate $< --out $(@D) --set simulation.sustainable_multiple=$*
