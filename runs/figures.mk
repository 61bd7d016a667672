# The papers' figures. Each fit's are $(OUT)/figures/<name>/*.png; docs/validation/papers.md says which is which.
# Prager's figures 1 to 4 come with his simulation, from simulations.mk.

# $(call paper_figures,name,control,overrides)
define paper_figures
$(OUT)/figures/$1/$(basename $(notdir $2)).fit: $2 figures.mk $(TOOL)
	$$(ASPYC) fit $$< --out $$(@D) --plots $(addprefix --set ,bootstrap.trials=0 $3) > /dev/null || $$(unfinished)
FIGURES += $(OUT)/figures/$1/$(basename $(notdir $2)).fit
endef

$(eval $(call paper_figures,prager,$(SAMPLES)/yellowfin_east_atlantic.toml))
$(eval $(call paper_figures,fox,papers/yellowfin.toml,model.subintervals=5 loss.name=proportional))
$(eval $(call paper_figures,lleonart_salat,papers/hake_div16.toml))
$(eval $(call paper_figures,pinho_yellowfin,$(SAMPLES)/integrated.toml))
$(eval $(call paper_figures,pinho_bigeye,$(SAMPLES)/bigeye_atlantic.toml))
$(eval $(call paper_figures,stefansson,$(SAMPLES)/adapt/adapt.toml))

ALL += $(FIGURES)

.PHONY: figures
figures: $(FIGURES) $(SIMULATIONS)/prager_2/prager_table1.sim
