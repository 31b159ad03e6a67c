#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "json.hpp"
#include "text.hpp"

namespace cli {

// The events that one node reported in one trace, in order. Those of no node make a story too.
struct NodeStory {
  struct Line {
    Json event;
    std::int64_t time = 0;
    std::string cluster_run = {};
    std::string step =
        {};  // The same in every story that tells of it. Empty outside a cluster's runs.
    bool remote = false;
    bool of_whole_run = false;
  };

  std::size_t file = 0;
  std::string node;
  std::vector<Line> lines = {};
  std::map<std::uint64_t, std::string> cluster_runs = {};     // By the id that the run has here.
  std::map<std::string, std::int64_t> run_starts = {};        // By cluster run.
  std::set<std::pair<std::string, std::string>> losses = {};  // Of which node, in which run.
};

// What is in the lines of several traces.
struct Stories {
  void add(const TextFile& trace);

  std::vector<NodeStory> all;
  std::vector<Json> outlines;  // Each once. Events refer to them by place, counting from 1.
  std::size_t files = 0;
  bool partial = false;
  bool complete = true;
};

}  // namespace cli
