package protobuf

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bufbuild/protocompile"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
)

// mainFile names the schema in the compiler's errors.
const mainFile = "schema"

// file is a compiled schema. It does not change.
type file struct {
	protoreflect.FileDescriptor
	spelledOut map[protoreflect.FullName]bool // the entries of maps that the text declares as messages
}

// sources gives the compiler its files, one at a time.
type sources struct {
	texts      map[string]string
	missing    []string
	spelledOut map[protoreflect.FullName]bool
}

func compile(text string, references []format.Reference) (*file, error) {
	s := &sources{texts: map[string]string{}, spelledOut: map[protoreflect.FullName]bool{}}
	for _, ref := range references {
		s.texts[ref.Name] = ref.Text
	}
	s.texts[mainFile] = text
	compiler := protocompile.Compiler{Resolver: s, MaxParallelism: 1}
	files, err := compiler.Compile(context.Background(), mainFile)
	switch {
	case err != nil && len(s.missing) > 0:
		slices.Sort(s.missing)
		return nil, fmt.Errorf("%w; if that is from %s, which it imports, copy it into the schema or use a registry's references",
			err, strings.Join(s.missing, " or "))
	case err != nil:
		return nil, err
	case files[0].Messages().Len() == 0:
		return nil, errors.New("it declares no message")
	}
	return &file{files[0], s.spelledOut}, nil
}

var standardImports = protocompile.WithStandardImports(protocompile.CompositeResolver{})

// FindFileByPath implements protocompile.Resolver. A file that is not at hand is taken to be empty, since many are
// imported only for their options.
func (s *sources) FindFileByPath(path string) (protocompile.SearchResult, error) {
	if found, err := standardImports.FindFileByPath(path); err == nil {
		return found, nil
	}
	text, found := s.texts[path]
	if !found {
		text, found = builtIn[path]
	}
	if !found {
		s.missing = append(s.missing, path)
	}
	handler := reporter.NewHandler(nil)
	tree, err := parser.Parse(path, strings.NewReader(text), handler)
	if err != nil {
		return protocompile.SearchResult{}, err
	}
	parsed, err := parser.ResultFromAST(tree, false, handler)
	if err != nil {
		return protocompile.SearchResult{}, err
	}
	described := parsed.FileDescriptorProto()
	described.Service = nil
	s.noteEntries(protoreflect.FullName(described.GetPackage()), described.GetMessageType())
	dropOptions(described.ProtoReflect())
	return protocompile.SearchResult{Proto: described}, nil
}

// noteEntries makes a map's entry of each message that says it is one. Registries hold maps in that form, which
// compilers refuse.
func (s *sources) noteEntries(scope protoreflect.FullName, messages []*descriptorpb.DescriptorProto) {
	for _, m := range messages {
		name := scope.Append(protoreflect.Name(m.GetName()))
		for _, option := range m.GetOptions().GetUninterpretedOption() {
			if option.GetName()[0].GetNamePart() == "map_entry" && option.GetIdentifierValue() == "true" {
				m.Options.MapEntry = proto.Bool(true)
				s.spelledOut[name] = true
			}
		}
		s.noteEntries(name, m.GetNestedType())
	}
}

// dropOptions removes extensions, and every option but the features that say how a field is written. The rest
// could only keep a schema from compiling.
func dropOptions(m protoreflect.Message) {
	m.Range(func(f protoreflect.FieldDescriptor, v protoreflect.Value) bool {
		switch {
		case f.Name() == "extension":
			m.Clear(f)
		case f.Name() == "uninterpreted_option":
			keepFeatures(v.List())
		case f.Message() != nil && f.IsList():
			for i := range v.List().Len() {
				dropOptions(v.List().Get(i).Message())
			}
		case f.Message() != nil:
			dropOptions(v.Message())
		}
		return true
	})
}

func keepFeatures(options protoreflect.List) {
	kept := 0
	for i := range options.Len() {
		option, _ := options.Get(i).Message().Interface().(*descriptorpb.UninterpretedOption)
		name := option.GetName()
		custom := slices.ContainsFunc(name, (*descriptorpb.UninterpretedOption_NamePart).GetIsExtension)
		if !custom && (name[0].GetNamePart() == "features" || name[0].GetNamePart() == "allow_alias") {
			options.Set(kept, options.Get(i))
			kept++
		}
	}
	options.Truncate(kept)
}

// messages returns those that the file declares, at any depth.
func (f *file) messages() (all []protoreflect.MessageDescriptor) {
	var visit func(protoreflect.MessageDescriptors)
	visit = func(list protoreflect.MessageDescriptors) {
		for i := range list.Len() {
			if m := list.Get(i); !m.IsMapEntry() {
				all = append(all, m)
				visit(m.Messages())
			}
		}
	}
	visit(f.Messages())
	return all
}

// outermost returns the one top-level message that is no other's field, or nil if there is not just one.
func (f *file) outermost() (found protoreflect.MessageDescriptor) {
	inner := map[protoreflect.MessageDescriptor]bool{}
	for _, m := range f.messages() {
		for i := range m.Fields().Len() {
			member := m.Fields().Get(i)
			if member.IsMap() {
				member = member.MapValue()
			}
			if held := member.Message(); held != nil && !strings.HasPrefix(string(m.FullName())+".", string(held.FullName())+".") {
				inner[held] = true
			}
		}
	}
	for i := range f.Messages().Len() {
		m := f.Messages().Get(i)
		if inner[m] {
			continue
		}
		if found != nil {
			return nil
		}
		found = m
	}
	return found
}

// at returns the message that a frame's indexes lead to, or nil.
func (f *file) at(indexes []int64) (m protoreflect.MessageDescriptor) {
	list := f.Messages()
	for _, index := range indexes {
		m = f.nth(list, index)
		if m == nil {
			return nil
		}
		list = m.Messages()
	}
	return m
}

// nth counts the messages that the text declares, as Confluent's Java client does. A client that counts in the
// descriptor also counts the entries that maps imply, so that is tried next.
func (f *file) nth(list protoreflect.MessageDescriptors, index int64) protoreflect.MessageDescriptor {
	if index >= int64(list.Len()) {
		return nil
	}
	left := index
	for i := range list.Len() {
		if m := list.Get(i); !m.IsMapEntry() || f.spelledOut[m.FullName()] {
			if left == 0 {
				return m
			}
			left--
		}
	}
	if m := list.Get(int(index)); !m.IsMapEntry() {
		return m
	}
	return nil
}
