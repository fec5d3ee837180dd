// A Gazebo Classic world plugin that steps the physics only when foa_ros.gazebo.classic asks.
//
// Both sides send native doubles over the inherited unix socket FOA_GAZEBO_SOCKET, in turns:
//   Gazebo:  x, y, yaw, left and right wheel angle, for each <robot>; then the angle of each <head>
//   Python:  the number of steps to take; left and right wheel speed, for each <robot>; each <head>'s speed
//
// Each <camera> replaces the file of its name with its newest image: the time as a double, then the pixels.

#include <sys/socket.h>

#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <string>
#include <vector>

#include <gazebo/common/Events.hh>
#include <gazebo/common/Plugin.hh>
#include <gazebo/physics/Joint.hh>
#include <gazebo/physics/Model.hh>
#include <gazebo/physics/World.hh>
#include <gazebo/sensors/CameraSensor.hh>
#include <gazebo/sensors/SensorsIface.hh>

namespace foa_ros {

class Lockstep : public gazebo::WorldPlugin {
 public:
  void Load(gazebo::physics::WorldPtr world, sdf::ElementPtr sdf) override {
    const char *descriptor = std::getenv("FOA_GAZEBO_SOCKET");
    if (descriptor == nullptr) return;  // opened by hand, to be looked at
    socket_ = std::atoi(descriptor);
    for (auto entry = sdf->GetElementImpl("robot"); entry; entry = entry->GetNextElement("robot")) {
      models_.push_back(world->ModelByName(entry->Get<std::string>("model")));
      for (const char *side : {"left_joint", "right_joint"}) {
        Motorize(models_.back(), entry, side);
      }
    }
    for (auto entry = sdf->GetElementImpl("head"); entry; entry = entry->GetNextElement("head")) {
      Motorize(world->ModelByName(entry->Get<std::string>("model")), entry, "joint");
    }
    for (auto entry = sdf->GetElementImpl("camera"); entry; entry = entry->GetNextElement("camera")) {
      Watch(entry->Get<std::string>("sensor"));
    }
    connections_.push_back(gazebo::event::Events::ConnectWorldUpdateBegin([this](const auto &) {
      if (steps_left_ <= 0) {
        Report();
        Obey();
      }
      --steps_left_;
    }));
  }

 private:
  void Motorize(gazebo::physics::ModelPtr model, sdf::ElementPtr entry, const char *key) {
    joints_.push_back(model->GetJoint(entry->Get<std::string>(key)));
    joints_.back()->SetParam("fmax", 0, entry->Get<double>("torque"));
  }

  void Watch(const std::string &name) {
    auto camera = std::dynamic_pointer_cast<gazebo::sensors::CameraSensor>(gazebo::sensors::get_sensor(name));
    if (!camera || !camera->Camera()) {
      std::fprintf(stderr, "%s cannot be rendered; install xvfb, xauth and libgl1-mesa-dri\n", name.c_str());
      std::_Exit(1);
    }
    connections_.push_back(camera->ConnectUpdated([camera, name] {
      const double time = camera->LastMeasurementTime().Double();
      std::ofstream(name + ".part", std::ios::binary)
          .write(reinterpret_cast<const char *>(&time), sizeof time)
          .write(reinterpret_cast<const char *>(camera->ImageData()), camera->ImageWidth() * camera->ImageHeight());
      std::rename((name + ".part").c_str(), name.c_str());
    }));
  }

  void Report() const {
    std::vector<double> state;
    for (size_t i = 0; i < models_.size(); ++i) {
      const auto pose = models_[i]->WorldPose();
      state.insert(state.end(), {pose.Pos().X(), pose.Pos().Y(), pose.Rot().Yaw(),
                                 joints_[2 * i]->Position(0), joints_[2 * i + 1]->Position(0)});
    }
    for (size_t i = 2 * models_.size(); i < joints_.size(); ++i) state.push_back(joints_[i]->Position(0));
    EndUnlessWhole(send(socket_, state.data(), sizeof(double) * state.size(), MSG_NOSIGNAL), state);
  }

  void Obey() {
    std::vector<double> order(1 + joints_.size());
    EndUnlessWhole(recv(socket_, order.data(), sizeof(double) * order.size(), 0), order);
    steps_left_ = static_cast<int>(order[0]);
    for (size_t i = 0; i < joints_.size(); ++i) joints_[i]->SetParam("vel", 0, order[1 + i]);
  }

  // The other side has gone, and there is nothing to save.
  static void EndUnlessWhole(ssize_t bytes, const std::vector<double> &packet) {
    if (bytes != static_cast<ssize_t>(sizeof(double) * packet.size())) std::_Exit(0);
  }

  int socket_ = -1;
  int steps_left_ = 0;
  std::vector<gazebo::physics::ModelPtr> models_;
  std::vector<gazebo::physics::JointPtr> joints_;  // the wheels, then the heads
  std::vector<gazebo::event::ConnectionPtr> connections_;
};

GZ_REGISTER_WORLD_PLUGIN(Lockstep)

}  // namespace foa_ros
