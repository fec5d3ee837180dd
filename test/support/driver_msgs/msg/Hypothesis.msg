string class_id
