# The Gazebo targets of the Makefile. They use the Gazebo that is installed, or set up Debian's.
.PHONY: setup-gazebo demo-gazebo test-gazebo

setup-gazebo: setup
	@bash scripts/setup-gazebo.sh

demo-gazebo: setup-gazebo
	$(VENV)/bin/foa demo $(SCENARIO) --simulator gazebo $(if $(DISPLAY),--window) $(ARGS)

test-gazebo: setup-gazebo
	$(VENV)/bin/pytest test/gazebo test/bringup/launch -k gazebo $(ARGS)
