"""Hands values to and from a kernel without running any Python code.

Python raises KeyboardInterrupt in the next Python code that runs. numba's own conversions run
some, and use its result unchecked: they unpickle the class of each array and NamedTuple that is
returned, and call `ctypes.cast` for a Generator. So Ctrl-C would crash the interpreter. The
conversions here call C alone, and the interrupt arrives in the caller. Only our kernels use them.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler, cpu
from numba.core.pythonapi import NativeValue, PythonAPI

# The start of NumPy's `bitgen_t`, in the names that numba gives to its fields.
_BIT_GENERATOR = ("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")


class Compiler(compiler.Compiler):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.state.targetctx.__class__ = _Context  # this compilation's own copy


class _Context(cpu.CPUContext):
    def get_python_api(self, builder: ir.IRBuilder) -> PythonAPI:
        return _Arguments(self, builder)


class _Arguments(PythonAPI):
    def to_native_value(self, kind: types.Type, value: ir.Value) -> NativeValue:
        if not isinstance(kind, types.NumPyRandomBitGeneratorType):
            return super().to_native_value(kind, value)
        builder = self.builder
        signature = ir.FunctionType(cgutils.intp_t.as_pointer(), [self.pyobj, self.cstring])
        read = cgutils.get_or_insert_function(builder.module, signature, "PyCapsule_GetPointer")
        capsule = self.object_getattr_string(value, "capsule")
        name = self.context.insert_const_string(builder.module, "BitGenerator")
        fields = builder.call(read, [capsule, name])
        self.decref(capsule)
        place = cgutils.alloca_once(builder, self.context.get_value_type(kind), zfill=True)
        native = self.context.make_helper(builder, kind, ref=place)
        for index, field in enumerate(_BIT_GENERATOR):
            setattr(native, field, builder.load(cgutils.gep(builder, fields, index)))
        native.parent, native.state_address = value, native.state
        return NativeValue(builder.load(place))

    def from_native_return(self, kind: types.Type, value: ir.Value, constants: Any) -> ir.Value:
        results = _Results(self.context, self.builder)
        results.constants = constants
        return results.from_native_return(kind, value, constants)


class _Results(PythonAPI):
    def from_native_value(self, kind: types.Type, value: ir.Value, constants: Any) -> ir.Value:
        if not isinstance(kind, types.BaseNamedTuple):
            return super().from_native_value(kind, value, constants)
        items = super().from_native_value(types.Tuple(kind.types), value, constants)
        new, named = self._constant(tuple.__new__), self._constant(kind.instance_class)
        result = self.call_function_objargs(new, [named, items])
        self.decref(items)
        return result

    # Where numba would pickle an object and unpickle it in each call, we keep it as a constant.
    def serialize_object(self, thing: object) -> object:
        return thing

    def unserialize(self, thing: object) -> ir.Value:
        constant = self._constant(thing)
        self.incref(constant)
        return constant

    def _constant(self, thing: object) -> ir.Value:
        return self.constants.read_const(self.constants.add_const(thing))
