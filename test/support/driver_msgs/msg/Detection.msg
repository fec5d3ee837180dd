Result[] results
Box bbox
string id
