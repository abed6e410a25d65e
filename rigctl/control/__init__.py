"""The run: sampling, exposure, detection, interlocks, stopping, and making the rig safe."""
