uint16 anchor_id
uint32 distance_mm
