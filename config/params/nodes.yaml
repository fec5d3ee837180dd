# An example for params_file:= and --params-file. docs/reference/parameters.md lists every parameter.
# A key that begins with /** holds under any namespace, and /** alone for every node.
/**/allocator:
  ros__parameters:
    algorithm: auto
    heartbeat: 0.5
/**:
  ros__parameters:
    patience: 0.03       # estimators: raise it if readings take longer to arrive
    distance_scale: 1.0  # range adapters: 0.001 for a kit that reports millimetres
