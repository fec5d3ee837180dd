std_msgs/Header header
string tag_id
Answer[] ranges
