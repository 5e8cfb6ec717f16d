# Mount more rule files beside this one. The status page needs an entry in http.users.
http:
  listen: "0.0.0.0:9883"
