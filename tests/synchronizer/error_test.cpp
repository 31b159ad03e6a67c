#include "rules.hpp"

namespace {

using namespace support;
using testing::AllOf;
using testing::HasSubstr;

const std::string preamble =
    "a(n); b; RESOURCE-STATE-SPECIFICATION level INITIALLY 0; hot INITIALLY FALSE; top CONSTANT "
    "9\n";

std::string error_in(const std::string& text) {
  return message_from<sysl::SpecificationError>([&] { static_cast<void>(rules(text)); });
}

// The ^ marks where each mistake must be reported.
TEST(SyslErrors, GiveTheLineTheColumnAndWhatWasExpected) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"ALWAYS level > ^;", "expected an expression, but found \";\""},
      {"ALWAYS (level > 0^", "expected \")\", but found the end of the text"},
      {"ALWAYS 0 < level ^< 9", "expected AND or OR between two comparisons"},
      {"ALWAYS level ≤ ^“9”", "expected a name of ASCII letters"},
      {"ALWAYS level < ^1.5", "expected a whole number"},
      {"ALWAYS level < ^9223372036854775808", "expected a whole number that fits in 64 bits"},
      {"ALWAYS level < top ^* 9223372036854775807", "overflow"},
      {"ALWAYS level < 1 ^/ (top - 9)", "division by zero"},
      {"ALWAYS ^levle > 0", "did you mean \"level\"?"},
      {"ALWAYS ^level", "expected a condition, but \"level\" is a number"},
      {"ALWAYS level + ^hot > 0", "expected a number, but \"hot\" is true or false"},
      {"ALWAYS hot = ^1", "expected a condition"},
      {"ALWAYS ^sqrt(level) > 0", "expected one of the functions"},
      {"ALWAYS req(^a) < 2", "an invariant can count only active operations"},
      {"ALWAYS ^FOR EACH x IN a, x.n > 0", "expected a condition on the state alone"},
      {"^/* open", "expected */"},
      {"^RESOURCE-STATE-CHANGS", "did you mean \"RESOURCE-STATE-CHANGE"},
      {"^LEVEL INITIALLY 1", "declared twice"},
      {"depth ^= 1", "expected INITIALLY or CONSTANT"},
      {"^in INITIALLY 1", "that is a keyword"},
      {"^c OPERATIONS EXCLUDE EACH OTHER", "\"c\" is not an operation class"},
      {"a OPERATIONS EXCLUDE b^", "expected OPERATIONS"},
      {"RESOURCE-STATE-CHANGES FOR EACH x IN a: ^top <- 1", "\"top\" is not a state variable"},
      {"RESOURCE-STATE-CHANGES FOR EACH x IN a: level ^= 1", "expected \"<-\""},
      {"RESOURCE-STATE-CHANGES FOR EACH x IN {a, b}: level <- ^x.n",
       "\"n\" is not an argument of \"b\""},
      {"RESOURCE-STATE-CHANGES FOR EACH x IN a: level <- ^y.n",
       "\"y\" is not an operation that this rule is about"},
      {"RESOURCE-STATE-CHANGES FOR EACH x IN a: IF hot AT term|x THEN level ^> 1 AFTER term|x",
       "expected what the phase makes true"},
      {"RESOURCE-STATE-CHANGES FOR EACH x IN a: IF hot AT term|x THEN level = 1 AFTER ^active|x",
       "expected the same phase"},
      {"RESOURCE-STATE-CHANGES FOR EACH x IN a DURING request: ^level <- 1 ALWAYS level < 2",
       "a request cannot be refused"},
      {"RESOURCE-STATE-CHANGES FOR EACH x IN a DURING term: ^level <- 2 * level ALWAYS level < 2",
       "not known at service"},
      {"SERVICE-CONSTRAINT FOR EACH x IN a: ^level AFTER active|x > 0", "is not known yet"},
      {"SERVICE-CONSTRAINT FOR EACH x IN a: level AT ^start|x > 0", "expected a phase"},
      {"SERVICE-CONSTRAINT FOR EACH x IN a: enabled(^x)", "only a fairness rule"},
      {"OPERATION SEQUENCE s: a FOLLOWS b; a OPERATIONS EXCLUDE ^s OPERATIONS",
       "which is part of it"},
      {"INTERCLASS PRIORITY AMONG ^a > b", "expected REQUESTS or ENABLED OPERATIONS"},
      {"SERVICE EACH x IN a ^FAIRLY", "expected FIRST-COME-FIRST or IF"}};
  for (auto [text, expected] : cases) {
    const std::size_t mark = text.find('^');
    const auto column = 1 + std::ranges::count_if(text.substr(0, mark),
                                                  [](char byte) { return (byte & 0xc0) != 0x80; });
    EXPECT_THAT(
        error_in(preamble + text.erase(mark, 1)),
        AllOf(testing::StartsWith("t:3:" + std::to_string(column) + ": "), HasSubstr(expected)))
        << text;
  }
  EXPECT_THAT(message_from<sysl::SpecificationError>(
                  [] { static_cast<void>(sysl::Specification::parse("")); }),
              HasSubstr("text:1:1: expected SYNCHRONIZER"));
}

std::string repeated(int times, const std::string& before, const std::string& after = {}) {
  std::string text;
  for (int i = 0; i < times; ++i)
    text.append(before).append(after.empty() ? "" : std::to_string(i)).append(after);
  return text;
}

TEST(SyslErrors, NameTheLimitThatIsPassed) {
  const std::string set = repeated(250, "c", ";") + "all = {" + repeated(250, "c", ",") + "c0}; ";
  for (const std::string& text :
       {preamble + "ALWAYS " + repeated(100'000, "("),
        preamble + "ALWAYS " + repeated(100'000, "NOT "),
        preamble + "ALWAYS 0 < " + repeated(1000, "level + ") + "1", repeated(257, "c", ";"),
        "a(" + repeated(8, "n", ",") + "last)", repeated(257, "x"), repeated(1 << 20, " "),
        "a RESOURCE-STATE-SPECIFICATION " + repeated(1025, "v", " INITIALLY 0;"),
        preamble + repeated(9, "SERVICE EACH x IN a IF hot IS TRUE "),
        preamble + "SERVICE-CONSTRAINT FOR EACH x IN a: " + repeated(3, "FOR EACH y IN a, ") +
            "hot",
        set +
            "SERVICE-CONSTRAINT FOR EACH x IN all: FOR EACH y IN all, FOR EACH z IN all, req(z)"}) {
    EXPECT_THAT(error_in(text), HasSubstr("the limit")) << text.substr(0, 200);
  }
}

TEST(SyslErrors, FromTheBuilderNameTheSynchronizer) {
  sysl::Builder builder{"booth"};
  builder.require(builder.operation("spray", "coats"), sysl::self().argument("coat") > 0);
  EXPECT_EQ(message_from<sysl::SpecificationError>([&] { static_cast<void>(builder.build()); }),
            "booth: \"coat\" is not an argument of \"spray\"; did you mean \"coats\"?");
}

TEST(SyslFiles, ReadTheSameWithAByteOrderMarkUtf16AndCrlf) {
  const Scratch scratch;
  const std::u16string text =
      u"\ufeffSYNCHRONIZER t IS -- é\r\nOPERATION-CLASSES a\r\nALWAYS active(a) ≤ 1\r\n";
  const std::string little{reinterpret_cast<const char*>(text.data()), 2 * text.size()};
  std::string big = little;
  for (std::size_t i = 0; i < big.size(); i += 2) std::swap(big[i], big[i + 1]);
  for (const std::string& bytes :
       {little, big,
        std::string{
            "\ufeffSYNCHRONIZER t IS -- é\r\nOPERATION-CLASSES a\r\nALWAYS active(a) ≤ 1\r\n"}}) {
    Ruled ruled{sysl::Specification::load(scratch.write("t.sysl", bytes))};
    EXPECT_TRUE(ruled.start("a") && !ruled.start("a"));
  }
  const auto error_loading = [](const std::string& path) {
    return message_from<sysl::SpecificationError>(
        [&] { static_cast<void>(sysl::Specification::load(path)); });
  };
  EXPECT_THAT(error_loading(scratch.write("old.sysl", "SYNCHRONIZER t IS \xac")),
              HasSubstr("old.sysl:1:19: this is not UTF-8"));
  const std::string commented =
      "-- caf\xe9\nSYNCHRONIZER\u00a0t\u202fIS /* \xb0\n\xb5 */ OPERATION-CLASSES a # \xff\n";
  EXPECT_NO_THROW(static_cast<void>(sysl::Specification::load(scratch.write("c.sysl", commented))));
  EXPECT_THAT(error_loading(scratch.write("after.sysl", commented + "/* \xe9 */ \xe9")),
              HasSubstr("after.sysl:4:9: this is not UTF-8"));
  EXPECT_THAT(error_loading(scratch.path("absent")), HasSubstr("No such file"));
}

}  // namespace
