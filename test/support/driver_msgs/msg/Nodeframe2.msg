uint8 role
uint8 id
uint32 local_time
float32[3] pos_3d
Node2[] nodes
