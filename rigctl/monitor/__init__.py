"""Views of a test. They run apart from the control loop, and none can delay a stop."""
