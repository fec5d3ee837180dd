uint8 role
uint8 id
Tagframe0[] nodes
